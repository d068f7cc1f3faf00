"""Exact lifetimes; the synfire network against Brian2's C++ standalone mode, and against size."""

import tracemalloc
from tempfile import TemporaryDirectory

import brian2 as b2
import numpy as np
import torch
from _timing import race, verdict

from rnnmem.analysis.propagation import lifetime
from rnnmem.models import SynfireNetwork

SECONDS = 4


def ours(n_chains: int, seconds: float = SECONDS) -> float:
    """The mean rate."""
    network = SynfireNetwork(n_chains)
    pulses = torch.poisson(torch.full((round(seconds / network.dt), n_chains), 10 * network.dt))
    return len(network.record(pulses).times) / network.n_units / seconds


def with_brian() -> tuple[float, float]:
    """Seconds in its main loop, which leaves out compiling and building synapses; the rate."""
    with TemporaryDirectory() as folder:
        b2.set_device("cpp_standalone", directory=folder)
        b2.defaultclock.dt = 0.1 * b2.ms
        equations = """
            dv/dt = (-63*mV + x - v)/(10*ms) + 5*mV*sqrt(0.2/ms)*xi : volt (unless refractory)
            dx/dt = -x / (5*ms) : volt
        """
        neurons = b2.NeuronGroup(
            4000,
            equations,
            "euler",
            threshold="v >= -50*mV",
            reset="v = -70*mV",
            refractory=2 * b2.ms,
        )
        neurons.v = -70 * b2.mV
        chains = b2.Synapses(neurons, neurons, on_pre="x += 3.2*mV")
        senders = np.repeat(np.arange(3800), 20)
        chains.connect(i=senders, j=senders // 20 * 20 + 200 + np.tile(np.arange(20), 3800))
        pulses = b2.PoissonGroup(10, 10 * b2.Hz)
        inputs = b2.Synapses(pulses, neurons, on_pre="x += 40*mV")
        inputs.connect(i=np.arange(200) // 20, j=np.arange(200))
        spikes = b2.SpikeMonitor(neurons)
        b2.Network(neurons, chains, pulses, inputs, spikes).run(SECONDS * b2.second)
        return b2.device._last_run_time, spikes.num_spikes / 4000 / SECONDS


def peak_megabytes(n_chains: int) -> float:
    tracemalloc.start()  # sees NumPy's and numba's arrays
    ours(n_chains, 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


if __name__ == "__main__":
    torch.set_num_threads(1)
    sizes = [10**power for power in range(2, 10)]
    seconds = race(1, all=lambda: [lifetime(n, noise, 1) for n in sizes for noise in (0.4, 0.6)])
    print(f"Lifetimes for N = 100 to 10^9, at two noise levels: {seconds['all']:.1f} s")

    theirs, their_rate = with_brian()
    seconds = race(3, full=lambda: ours(10), small=lambda: ours(10, 1), large=lambda: ours(100, 1))
    ratio = theirs / seconds["full"]
    print(
        f"4,000 neurons for {SECONDS} s: Brian2 {theirs:.1f} s at {their_rate:.1f} Hz, rnnmem "
        f"{seconds['full']:.2f} s at {ours(10):.1f} Hz: {ratio:.1f}x (3x: {verdict(ratio >= 3)})"
    )
    small, large = peak_megabytes(10), peak_megabytes(100)
    print(
        f"40,000 neurons over 4,000: {seconds['large'] / seconds['small']:.1f}x the time, "
        f"{large / small:.1f}x the memory ({large:.0f} MB)"
    )
