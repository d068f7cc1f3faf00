from pathlib import Path

import numpy as np
import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser

from rnnmem.runs.arguments import as_typed, to_override
from rnnmem.runs.config import compose_config
from rnnmem.runs.paths import with_absolute_paths


def parsed(argument, multirun=False):
    override = OverridesParser.create().parse_override(to_override(argument, multirun))
    if multirun:
        return [getattr(value, "text", value) for value in override.sweep_iterator()]
    return override.value()


CUE = {"column": "cue", "window": [0.5, 1]}


@pytest.mark.parametrize(
    ("argument", "expected"),
    [
        ("inputs=null", None),
        ("inputs=données (2), a=b.csv", "données (2), a=b.csv"),
        ("inputs=[2024] stim.npy", "[2024] stim.npy"),
        ("inputs=[é (1).npy, b.npy]", ["é (1).npy", "b.npy"]),
        ("inputs={column:cue,window:[0.5,1]}", [CUE]),
        ("inputs={ column: cue, window: [0.5, 1] }", [CUE]),
        ("inputs={column:cue,window:[0.5,1]},{events:go}", [CUE, {"events": "go"}]),
        ("inputs=[{column:cue,window:[0.5,1]},é.npy]", [CUE, "é.npy"]),
        (
            "inputs={path:l'été (2).csv,events:go (ms)}",
            [{"path": "l'été (2).csv", "events": "go (ms)"}],
        ),
        ("inputs={path:'a,{b}.csv' ,key: \"x:y\"}", [{"path": "a,{b}.csv", "key": "x:y"}]),
        (r"inputs=[C:\data\u.npy]", [r"C:\data\u.npy"]),
        ("inputs={events:[-.5,1e-3,null,2.]}", [{"events": [-0.5, 0.001, None, 2.0]}]),
        ("inputs={values:[gauche,à droite]}", [{"values": ["gauche", "à droite"]}]),
        ("constraints.cell_types=types (1).txt", "types (1).txt"),
        ("constraints.cell_types=[E,I]", ["E", "I"]),
        ("perturb.units=[1,2]", [1, 2]),
        ("perturb.units=1,2", [1, 2]),
        ("perturb.units=007,cell (a),é", ["007", "cell (a)", "é"]),
        ("perturb.units=[1,cell (a)]", [1, "cell (a)"]),
        ("perturb.regions=V1", ["V1"]),
        ("perturb.regions=V1,L2/3", ["V1", "L2/3"]),
    ],
)
def test_arguments_reach_hydra_as_they_were_meant(argument, expected):
    assert parsed(argument) == expected
    assert parsed(as_typed(to_override(argument, multirun=False))) == expected


@pytest.mark.parametrize(
    ("argument", "expected"),
    [
        ("inputs=é.npy,b.npy", ["é.npy", "b.npy"]),
        (
            "inputs=null,{column:cue,window:[0.5,1]},[{events:go}]",
            [None, [CUE], [{"events": "go"}]],
        ),
        ("perturb.units=[1,2],[3]", [[1, 2], [3]]),
        ("perturb.regions=V1,V2", [["V1"], ["V2"]]),
    ],
)
def test_a_comma_still_sweeps(argument, expected):
    assert parsed(argument, multirun=True) == expected


def test_files_become_absolute_and_columns_do_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("licks.txt").write_text("1\n")
    entries = ["u.npy", {"path": "t.csv", "column": "licks.txt", "events": "go"}]
    config = {"inputs": [*entries, {"events": "licks.txt"}, {"events": [1, 2]}]}
    assert with_absolute_paths(config)["inputs"] == [
        str(tmp_path / "u.npy"),
        {"path": str(tmp_path / "t.csv"), "column": "licks.txt", "events": "go"},
        {"events": str(tmp_path / "licks.txt")},
        {"events": [1, 2]},
    ]
    config = {"inputs": "u.npy", "constraints": {"cell_types": "types.txt"}}
    assert with_absolute_paths(config) == {
        "inputs": str(tmp_path / "u.npy"),
        "constraints": {"cell_types": str(tmp_path / "types.txt")},
    }
    config = {"inputs": [[0.5], [1.0]], "constraints": {"cell_types": ["E", "I"]}}
    assert with_absolute_paths(config) == config


def test_dicts_inside_lists_stay_dicts():
    given = [{"path": Path("t.csv"), "window": (0, 1), "values": np.arange(2)}]
    config = compose_config("pinning/fit", {"regions": given})
    assert config["regions"] == [{"path": "t.csv", "window": [0, 1], "values": [0, 1]}]
