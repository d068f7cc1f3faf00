import numpy as np
import pytest
import torch

from rnnmem.models import SynfireNetwork

BACKENDS = ["torch", "numba"]


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_noise_free_neuron_fires_at_the_analytic_rate(backend):
    neuron = SynfireNetwork(1, 1, 1, background=30, noise=0)
    intervals = np.diff(neuron.record(torch.zeros(1000, 1), backend=backend).times)
    assert len(intervals) == 6
    np.testing.assert_allclose(intervals, 0.002 + 0.01 * np.log(30 / (30 - 20)), atol=neuron.dt)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("tau_synapse", [0.005, 0.01, 0.02])
def test_a_spike_and_a_pulse_give_their_peak_epsps(backend, tau_synapse):
    pair = SynfireNetwork(1, 2, 1, background=0, noise=0, tau_synapse=tau_synapse)
    pulses = torch.zeros(200, 1)
    pulses[0] = 1
    assert pair.record(pulses, backend=backend).voltage.max() + 70 == pytest.approx(10, rel=0.01)
    state, voltages = pair.initial_state(1)._replace(spikes=torch.tensor([[1.0, 0]])), []
    for _ in range(200):
        _, state = pair(torch.zeros(1, 1, 1), state, backend=backend)
        voltages.append(state.voltage[0, 1].item())
    assert max(voltages) + 70 == pytest.approx(0.8, rel=0.01)


def test_backends_agree_without_noise():
    network = SynfireNetwork(3, 4, 5, epsp=4, background=12, noise=0).double()
    pulses = torch.poisson(
        torch.full((2, 901, 3), 0.005).double(), torch.Generator().manual_seed(0)
    )
    plain, fused = (network(pulses, backend=backend) for backend in BACKENDS)
    assert plain[0][..., -15:].any()
    torch.testing.assert_close(fused, plain)
    torch.testing.assert_close(network(pulses, every=3)[0], plain[0][:, 2::3])
    for backend in BACKENDS:
        record = network.record(pulses[0], backend=backend)
        steps, neurons = np.nonzero(plain[0][0].numpy())
        np.testing.assert_allclose([record.times, record.neurons], [(steps + 1) * 1e-4, neurons])


@pytest.mark.parametrize("backend", BACKENDS)
def test_the_free_voltage_has_the_stated_mean_and_sd(backend):
    network = SynfireNetwork(1, 1, 3001, threshold=1000)
    generator = torch.Generator().manual_seed(0)
    voltage = network(torch.zeros(1, 800, 1), every=800, generator=generator, backend=backend)[
        1
    ].voltage
    assert (voltage.mean().item(), voltage.std().item()) == pytest.approx((-63, 5), abs=0.3)
