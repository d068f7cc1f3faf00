"""Misspelt keys and missing files are refused before PyTorch is imported, and nothing else is."""

import inspect
import json
import pickle
import subprocess
import sys
import typing
import zipfile
from importlib import import_module
from pathlib import Path

import pytest
import yaml

import rnnmem
from rnnmem.errors import RnnmemError
from rnnmem.experiments import runner
from rnnmem.models.registry import MODELS
from rnnmem.runs.config import compose_config, experiments, group_keys
from rnnmem.runs.peeking import checkpoint_config
from rnnmem.runs.vetting import UNLISTED
from rnnmem.settings import Settings
from rnnmem.shipped import shipped_networks
from rnnmem.tasks.base import TASKS
from rnnmem.training.checkpoints import read_checkpoint

SEQUENCE, FIT, DYNAMICS, BPTT = (
    f"experiment={name}"
    for name in ("pinning/sequence", "pinning/fit", "dynamics/fit", "bptt/task")
)
GOOD = "data.path=good.npy"
MISTAKES = {
    f"{FIT} data.path=typo.npy": "typo.npy does not exist. Check data.path=.",
    f"{FIT} data.path=[good.npy,typo.npy]": "typo.npy does not exist",
    f"{FIT} data.path=~typo.npy": "~typo.npy does not exist",
    f"-m {FIT} data.path=typo.npy,good.npy/typo.npy": "typo.npy does not exist",
    f"{FIT} {GOOD} data.trials=typo.csv": "Check data.trials=.",
    f"{FIT} {GOOD} regions=typo.txt": "Check regions=.",
    f"{DYNAMICS} {GOOD} inputs=typo.npy": "Check inputs=.",
    f"{DYNAMICS} {GOOD} inputs=[{{path:typo.csv,column:cue}}]": "typo.csv does not exist",
    f"{DYNAMICS} {GOOD} constraints.cell_types=typo.txt": "Check constraints.cell_types=.",
    f"{BPTT} constraints.mask=typo.npy": "Check constraints.mask=.",
    f"{BPTT} constraints.frozen_mask=typo.npy": "Check constraints.frozen_mask=.",
    "experiment=spikes/structure data.epochs=typo.csv": "Check data.epochs=.",
    "init_from=typo.ckpt": "There is no checkpoint",
    f"{SEQUENCE} init_from=earlier": "is a folder",
    "resume=typo": "not a run folder",
    f"{SEQUENCE} resume=typo": "not a run folder",
    "resume=earlier": "moved.npy does not exist",
    f"resume=earlier {GOOD} +trainer.max_epoch=3": "Did you mean trainer.max_epochs?",
    f"{SEQUENCE} model.n_unit=3": "Did you mean model.n_units?",
    f"{SEQUENCE} +model.n_unit=3": "Did you mean model.n_units?",
    f"{SEQUENCE} ++sed=3": "Did you mean seed?",
    "init_from=zipser trainer.max_epoch=3": "Did you mean trainer.max_epochs?",
    "init_from=zipser model.n_unit=3": "Did you mean model.n_units?",
    f"{BPTT} init_from=zipser task.nonsense=3": "task.nonsense is not a setting",
    "experiment=pinning/plasticity sweep.x=model.gian": "Did you mean model.gain?",
}
CALLS = {
    "fit('typo.npy')": "names a file",
    "fit([[1.0, 2.0]] * 9, dt=0.1, regions='typo.txt')": "Check regions=.",
    "fit([[1.0, 2.0]] * 9, dt=0.1, max_epoch=3)": "max_epoch is not a setting",
    "fit_dynamics([[1.0, 2.0]] * 9, dt=0.1, inputs='typo.npy')": "Check inputs=.",
    "run('pinning/fit', data={'path': 'typo.npy'})": "Check data.path=.",
    "run('bptt/task', model={'n_unit': 3})": "Did you mean model.n_units?",
    "run('zipser/train', init_from='zipser', model={'n_unit': 3})": "Did you mean model.n_units?",
    "run('bptt/task', init_from='typo.ckpt')": "There is no checkpoint",
}
# One process tries them all. An import of torch fails, so that one case cannot spoil the next.
SCRIPT = """
import json, sys
class NoTorch:
    def find_spec(self, name, *_):
        assert name != "torch", "imported torch"
sys.meta_path.insert(0, NoTorch())
import rnnmem.cli
said = {}
for case in sys.argv[1:]:
    sys.argv[1:] = case.split()
    try:
        eval(f"rnnmem.{case}") if "(" in case else rnnmem.cli.main()
    except (SystemExit, Exception) as error:
        said[case] = str(error)
assert "torch" not in sys.modules
print(json.dumps(said))
"""


def prepare(folder):
    (folder / "good.npy").touch()
    (folder / "earlier").mkdir()
    saved = compose_config("pinning/fit", {"data.path": str(folder / "moved.npy")})
    (folder / "earlier/config.yaml").write_text(yaml.safe_dump({"format": 1, **saved}))


@pytest.fixture(scope="module")
def said(tmp_path_factory):
    prepare(folder := tmp_path_factory.mktemp("mistakes"))
    command = [sys.executable, "-c", SCRIPT, *MISTAKES, *CALLS]
    done = subprocess.run(command, cwd=folder, capture_output=True, check=True, text=True)
    assert not list(folder.glob("runs/*"))
    return json.loads(done.stdout.splitlines()[-1])


@pytest.mark.parametrize(("case", "message"), (MISTAKES | CALLS).items())
def test_a_mistake_is_refused_without_torch(said, case, message):
    assert message in said[case]


@pytest.mark.parametrize(
    "command",
    [
        f"{FIT} data.path=~/good.npy regions=keys",
        f"{FIT} data.path=${{oc.env:HOME}}/good.npy regions=[a,b]",
        f"-m {FIT} data.path=good.npy,earlier",
        f"{DYNAMICS} {GOOD} inputs=[{{events:go}},good.npy] constraints.cell_types=[E,I]",
        f"resume=earlier {GOOD}",
        "init_from=zipser model.n_units=7",
        f"{BPTT} init_from=zipser",
        f"{BPTT} +model.seed=1 +task.dt=0.01 ++trainer.max_epochs=1",
        f"{BPTT} task=neurogym +task.options.timing.delay=2000",
        f"{BPTT} task=custom task._target_=mine.Task +task.path=elsewhere +task.colour=red",
        f"{BPTT} imports=[mine] +model.colour=red",
        f"{BPTT} model.name=mine +model.colour=red",
        f"{BPTT} logger=csv +logger.csv.prefix=a +callbacks.own._target_=mine.Callback",
        "experiment=pinning/plasticity data.path=unused sweep.x=data.path",
    ],
)
def test_what_may_be_right_goes_on(cli, here, monkeypatch, command):
    def stop(*_):
        raise RnnmemError("went on")

    prepare(here)
    monkeypatch.setenv("HOME", str(here))
    monkeypatch.setattr(runner, "execute", stop)
    assert cli(*command.split()) == "rnnmem: went on"


def test_every_built_in_argument_is_known():
    """One that conf/ does not list would be refused as a misspelling."""
    for registry in (MODELS, TASKS):
        known = group_keys(registry.section) | set(UNLISTED)
        for kind in registry.classes.values():
            if kind.__module__.startswith("rnnmem."):
                names = inspect.signature(kind).parameters
                assert {f"{registry.section}.{name}" for name in names} <= known
    for name in experiments():
        function = import_module(f"rnnmem.experiments.{name.replace('/', '.')}").experiment
        config = compose_config(name)
        for section, argument in inspect.signature(function).parameters.items():
            for kind in (argument.annotation, *typing.get_args(argument.annotation)):
                if type(kind) is type(Settings):
                    assert set(kind.model_fields) <= set(config[section]), (name, section)


@pytest.mark.parametrize("name", shipped_networks())
def test_a_look_finds_what_reading_does(name):
    saved = read_checkpoint(name)
    model = {"name": saved.model_name, **saved.model_arguments}
    assert checkpoint_config(name) == {**saved.config, "model": model}


@pytest.mark.parametrize("path", ["typo.ckpt", "."])
@pytest.mark.usefixtures("here")
def test_a_look_refuses_as_reading_does(path):
    with pytest.raises(RnnmemError) as looking:
        checkpoint_config(path)
    with pytest.raises(RnnmemError) as reading:
        rnnmem.load(path)
    assert str(looking.value) == str(reading.value)


def test_a_look_runs_nothing(here):
    class Touches:
        def __reduce__(self):
            return Path.touch, (here / "touched",)

    with zipfile.ZipFile("odd.ckpt", "w") as archive:
        archive.writestr("archive/data.pkl", pickle.dumps({"rnnmem": Touches()}))
    assert checkpoint_config("odd.ckpt") is None
    assert not (here / "touched").exists()


def test_a_run_without_tables_needs_no_pandas():
    code = "import sys, rnnmem.experiments.runner, rnnmem.experiments.pinning.sequence"
    code += ", rnnmem.training.pinning; assert 'pandas' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
