"""`init_from` on the same neurons in another order."""

import numpy as np
import pytest
import torch

import rnnmem
from rnnmem.training.checkpoints import load_inputs, read_checkpoint

pytestmark = pytest.mark.usefixtures("no_drawing")

NAMES, REGIONS = np.array([*"abcdefgh"]), np.array([*"AAABBBBB"])
SAME, MOVED = np.arange(8), np.array([3, 0, 7, 1, 2, 6, 4, 5])  # not its own inverse
FIRST = "first/checkpoints/best.ckpt"


@pytest.fixture
def fit(here, waves):
    def in_order(order, epochs=1, **more):
        recording = rnnmem.Recording(waves[..., order], 0.02, units=tuple(NAMES[order]))
        return rnnmem.fit(recording, trainer={"max_epochs": epochs}, **more)

    model = {"n_units": 40, "plastic_fraction": 0.7}
    in_order(SAME, model=model, regions=REGIONS.tolist(), out="first")
    return in_order


def assert_same_but_for_order(moved, plain, order):
    units = np.r_[order, 8:40]
    np.testing.assert_allclose(moved.weights, plain.weights[np.ix_(units, units)], atol=1e-3)
    np.testing.assert_allclose(moved.prediction, plain.prediction[..., order], atol=1e-2)
    assert moved.metrics == pytest.approx(plain.metrics, abs=1e-3)
    assert moved.table["plastic"].tolist() == plain.table["plastic"][order].tolist()
    assert moved.arrays["regions"].tolist() == REGIONS[order].tolist()
    assert moved.warnings == plain.warnings


def test_the_order_of_the_neurons_changes_only_the_order_of_the_outputs(fit):
    plain, moved = fit(SAME, init_from=FIRST, out="plain"), fit(MOVED, init_from=FIRST, out="moved")
    assert_same_but_for_order(moved, plain, MOVED)
    path = "moved/checkpoints/best.ckpt"
    assert read_checkpoint(path).recording == {
        "units": NAMES[MOVED].tolist(),
        "regions": REGIONS[MOVED].tolist(),
        "warnings": [],
    }
    for model, inputs in ((moved.model, moved.inputs()), (rnnmem.load(path), load_inputs(path))):
        assert np.array_equal(model.weights, moved.weights)
        np.testing.assert_allclose(model(*inputs, every=10)[0][..., :8], moved.rates[:, 1:])
    again = fit(SAME[::-1], init_from=path, regions=REGIONS[::-1].tolist())
    assert_same_but_for_order(again, fit(SAME, init_from="plain/checkpoints/best.ckpt"), SAME[::-1])


def test_a_reordered_fit_resumes(fit, here):
    whole = fit(MOVED, 2, init_from=FIRST)
    fit(MOVED, init_from=FIRST, out="a")
    with pytest.raises(rnnmem.RnnmemError, match="The data differ"):
        fit(SAME, 2, resume="a")
    for _ in ("from its checkpoint", "from before its first"):
        resumed = fit(MOVED, 2, resume="a")
        assert np.array_equal(resumed.weights, whole.weights)
        assert resumed.metrics == whole.metrics
        assert resumed.arrays["regions"].tolist() == REGIONS[MOVED].tolist()
        for checkpoint in here.glob("a/checkpoints/*"):
            checkpoint.unlink()


def test_a_checkpoint_without_names_brings_a_warning_that_lasts(fit):
    contents = torch.load(FIRST)
    del contents["rnnmem"]["recording"]
    torch.save(contents, FIRST)
    for result in (fit(MOVED, init_from=FIRST, out="a"), fit(MOVED, 2, resume="a")):
        assert "could not be checked" in " ".join(result.warnings)


def test_a_fit_from_before_names_and_the_control_resumes(fit, here):
    config = here / "first/config.yaml"
    config.write_text(config.read_text().replace("control: false\n", ""))
    for path in here.glob("first/checkpoints/*"):
        contents = torch.load(path)
        del contents["rnnmem"]["recording"]
        torch.save(contents, path)
    assert "could not be checked" not in " ".join(fit(SAME, 2, resume="first").warnings)
