import json
import re
import shlex
import sys
from pathlib import Path

import pytest
import torch

pytestmark = pytest.mark.usefixtures("no_drawing")

PAGE = (Path(__file__).parents[1] / "docs/extending.md").read_text(encoding="utf-8")
MODULE, COMMANDS, LOADING = re.findall(r"```\w*\n(.*?)```", PAGE, re.DOTALL)


@pytest.fixture(autouse=True)
def own_import_path(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))


def test_the_page_on_adding_a_model(cli, here):
    (here / "mine.py").write_text(MODULE)
    for command in COMMANDS.splitlines():
        assert cli(*shlex.split(command)[1:]) is None
    exec(LOADING)
    metrics = json.loads((here / "runs/mine/metrics.json").read_text())
    assert metrics["rms_error"] < metrics["rms_error_start"] / 3
    assert cli("resume=runs/mine", "trainer.max_epochs=3") is None
    assert cli("init_from=runs/mine/checkpoints/best.ckpt", "trainer.max_epochs=1") is None


WITNESS = """
import torch, torch.distributed as dist
from rnnmem.models import RateNetwork, register_model
from rnnmem.tasks import Batch, Task, register_task

@register_model("witness")
class Witness(RateNetwork):
    def constrain(self):
        torch.save(self.weights, f"weights{dist.get_rank()}.pt")

@register_task("witnessed")
class Witnessed(Task):
    def sample(self, n_trials, generator):
        inputs = torch.rand(n_trials, 5, 1, generator=generator)
        if n_trials == 7:
            torch.save(inputs, f"trials{dist.get_rank()}.pt")
        return Batch(inputs, inputs, torch.ones(n_trials, 5))
"""


def test_two_processes_see_different_trials_and_end_alike(cli, here):
    (here / "witness.py").write_text(WITNESS)
    model = ["model=custom", "model._target_=witness.Witness", "+model.n_units=6"]
    task = ["task=custom", "task._target_=witness.Witnessed", "learning.batch_size=7"]
    short = ["trainer.max_epochs=2", "learning.batches_per_epoch=5", "device=cpu"]
    assert cli("experiment=bptt/task", *model, *task, *short, "trainer.devices=2") is None
    assert not torch.equal(torch.load("trials0.pt"), torch.load("trials1.pt"))
    assert torch.equal(torch.load("weights0.pt"), torch.load("weights1.pt"))
    (folder,) = (here / "runs").iterdir()
    last = torch.load(folder / "checkpoints/last.ckpt")
    assert torch.equal(last["state_dict"]["model.core.weights"], torch.load("weights0.pt"))
    assert not torch.equal(torch.load("weights0.pt"), sys.modules["witness"].Witness(6).weights)
    assert (folder / "report.html").exists()


def test_a_task_whose_scores_lack_its_score_name(cli, here):
    own = MODULE.replace('"integrate"', '"unscored"').replace('"leaky"', '"unused"')
    (here / "unscored.py").write_text(
        f"{own}\n    def scores(self, *_):\n        return dict(gain=1)"
    )
    task = ["task=custom", "task._target_=unscored.Integrate"]
    assert "Set its score_name to one of gain" in cli("experiment=bptt/task", *task)
