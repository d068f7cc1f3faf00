import shlex
from pathlib import Path

import pandas as pd

from rnnmem.errors import RnnmemError
from rnnmem.experiments.context import Run
from rnnmem.experiments.data import DataSettings
from rnnmem.plots import recordings as plots
from rnnmem.recordings import Recording
from rnnmem.recordings.paths import checked_path
from rnnmem.recordings.request import Request
from rnnmem.recordings.stored import Spikes
from rnnmem.recordings.survey import Item, survey
from rnnmem.runs.result import Number, Plot, Result
from rnnmem.tasks import recorded

MOST_LISTED, MOST_SUGGESTED = 12, 3


def experiment(run: Run, data: DataSettings) -> Result:
    paths = data.path if isinstance(data.path, list) and data.path else [data.path]
    path = checked_path(paths[0])
    items, notes = survey(path, data.request)
    if not items:
        raise RnnmemError(f"{path} holds no arrays. Give another file with data.path=.")
    result = Result(
        [Number("n_arrays", len(items), "Arrays, series and spike tables")], notes=notes
    )
    commands = [[_command(data, item, choice) for choice in item.choices] for item in items]
    result.table = pd.DataFrame(
        {
            "name": [item.name or path.name for item in items],
            "shape": [str(item.shape) for item in items],
            "content": [item.content for item in items],
            "overrides": [" or ".join(own) for own in commands],
        }
    )
    result.notes += [
        f"{item.name or path.name} {item.shape}: {item.content}" for item in items[:MOST_LISTED]
    ]
    if len(items) > MOST_LISTED:
        result.notes.append(f"results.csv lists the other {len(items) - MOST_LISTED}.")
    result.plots = [
        _picture(item, place, path) for place, item in enumerate(items) if item.glimpse is not None
    ]
    try:
        recording = data.read()
    except RnnmemError as error:
        result.notes.append(f"It cannot be fitted with these settings alone: {error}")
        suggested = [own for own in commands if own][: 1 if data.key else MOST_SUGGESTED]
        if suggested:
            result.notes.append(
                "Choose the line that is true of your data, and fill in any capitals:"
            )
        result.notes += [f"  rnnmem experiment=pinning/fit {c}" for own in suggested for c in own]
    else:
        _add_recording(result, recording, data)
    return result


def _command(data: DataSettings, item: Item | None = None, choice: str = "") -> str:
    """The user's own overrides, and those of `choice` that they leave open."""
    defaults = vars(Request())
    given = {name: value for name, value in data if value != defaults.get(name)}
    if item and item.name:
        given["key"] = item.name
    overrides = {f"data.{name}": _as_typed(value) for name, value in given.items()}
    for name, _, value in (each.partition("=") for each in choice.split()):
        overrides.setdefault(name, value)
    return shlex.join(f"{name}={value}" for name, value in overrides.items())


def _as_typed(value: object) -> str:
    return f"[{','.join(map(str, value))}]" if isinstance(value, list | tuple) else str(value)


def _picture(item: Item, place: int, path: Path) -> Plot:
    name = item.name or path.name
    if isinstance(item.glimpse, Spikes):
        figure = plots.raster(item.glimpse.trains, name, "ticks" if item.is_in_ticks else "s")
        return Plot(f"stored_{place}", figure, f"The spikes of {name}.")
    assert item.glimpse is not None
    caption = f"The beginning of {name} as it is stored, at the first place of any other axes."
    return Plot(f"stored_{place}", plots.stored(*item.glimpse, name), caption)


def _add_recording(result: Result, recording: Recording, data: DataSettings) -> None:
    size = recording.outline
    needed = recorded.fit_bytes(size, recorded.default_size(size.n_units))
    result.numbers += [
        Number("n_neurons", size.n_units, "Recorded neurons"),
        Number("n_times", size.n_times, "Samples in each condition"),
        Number("n_conditions", size.n_conditions, "Conditions"),
        Number("n_trials", size.n_trials, "Single trials in all conditions"),
        Number("dt", size.dt, "Seconds per sample"),
        Number("fit_memory_gb", needed / 1e9, "What a fit with the default network would take"),
    ]
    result.arrays = {"rates": recording.rates, "times": recording.times}
    result.notes += [*recording.notes, f"To fit it: rnnmem experiment=pinning/fit {_command(data)}"]
    if needed > 1e9 * data.memory_limit:
        result.warnings.append(
            f"That fit would pass data.memory_limit={data.memory_limit:g} GB. Keep less with "
            "data.window= or data.units=, or cut trials with data.align=."
        )
    figure = plots.as_read(
        recording.rates, recording.start, recording.dt, recording.units, recording.conditions
    )
    result.plots.insert(0, Plot("recording", figure, "What a fit would be given, before scaling."))
