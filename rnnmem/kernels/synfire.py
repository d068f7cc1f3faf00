"""The synfire network's time loop, which keeps spikes as events. Its cost is linear in neurons."""

import numpy as np

from rnnmem.kernels.compiling import inner, kernel
from rnnmem.kernels.noise import add_noise


@kernel
def run(
    voltage: np.ndarray,
    synaptic: np.ndarray,
    refractory: np.ndarray,
    spiking: np.ndarray,
    pulses: np.ndarray,
    constants: np.ndarray,
    refractory_steps: int,
    keys: np.ndarray,
    watched: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Advance one trial's state in place, through `pulses` (step, chain).

    Returns each spike as step · n_neurons + neuron, and the voltage of the `watched` neuron.
    """
    leak, decay, level, threshold = constants[0], constants[1], constants[2], constants[3]
    reset, noise, jump, input_jump = constants[4], constants[5], constants[6], constants[7]
    n_neurons, n_chains, layer_size = len(voltage), pulses.shape[1], len(voltage) // len(synaptic)
    streams = np.empty((3, (n_neurons + 1) // 2), np.uint32)
    for pair in range(streams.shape[1]):
        streams[0, pair], streams[1, pair], streams[2, pair] = keys[0], keys[1], pair
    push = np.zeros(2 * streams.shape[1], voltage.dtype)
    arriving = np.zeros(len(synaptic) + n_chains, voltage.dtype)
    for neuron in range(n_neurons):
        arriving[neuron // layer_size + n_chains] += jump * spiking[neuron]
    events, trace = [0][:0], np.empty(len(pulses), voltage.dtype)
    for step in range(len(pulses)):
        for group in range(len(synaptic)):
            _fill(
                push[group * layer_size : (group + 1) * layer_size],
                leak * (level + synaptic[group]),
            )
            outside = input_jump * pulses[step, group] if group < n_chains else arriving[group]
            decayed = synaptic[group] * decay + outside
            # Left to decay for long, it would reach denormal numbers, which are slow.
            synaptic[group] = decayed if abs(decayed) > 1e-30 else 0
            arriving[group] = 0
        if noise:
            add_noise(push, streams, np.uint32(step), noise)
        _integrate(voltage, refractory, push, leak)
        for neuron in range(n_neurons):
            if voltage[neuron] >= threshold:
                voltage[neuron], refractory[neuron] = reset, refractory_steps
                arriving[neuron // layer_size + n_chains] += jump
                events.append(step * n_neurons + neuron)
        trace[step] = voltage[watched]
    return np.array(events), trace


@inner
def _fill(values: np.ndarray, value: float) -> None:
    for entry in range(len(values)):
        values[entry] = value


@inner
def _integrate(voltage: np.ndarray, refractory: np.ndarray, push: np.ndarray, leak: float) -> None:
    zero, one = voltage.dtype.type(0), voltage.dtype.type(1)
    for neuron in range(len(voltage)):
        is_free = refractory[neuron] <= zero
        voltage[neuron] += push[neuron] - leak * voltage[neuron] if is_free else zero
        refractory[neuron] = zero if is_free else refractory[neuron] - one
