import pytest
import torch

from rnnmem.tasks.load_and_hold import LoadAndHold


@pytest.mark.parametrize("lag", [0, 2])
def test_the_target_is_the_last_loaded_value(lag):
    inputs, targets, mask = LoadAndHold(lag=lag).sample(3, torch.Generator().manual_seed(0))
    assert inputs[..., 1].mean().item() == pytest.approx(0.25, abs=0.03)
    assert mask.sum(dim=1).tolist() == [1200 - lag] * 3
    for step, (info, load) in enumerate(inputs[1, : 1200 - lag].tolist()):
        if load:
            held = info
        assert targets[1, step + lag, 0] == held
