"""The recording of a run."""

from collections.abc import Callable

from rnnmem.errors import RnnmemError
from rnnmem.experiments.context import RunContext
from rnnmem.recordings import Recording
from rnnmem.recordings.read import plan_files
from rnnmem.recordings.recording import Outline
from rnnmem.recordings.settings import DataSettings
from rnnmem.recordings.tables.labels import read_labels
from rnnmem.runs.paths import BY_KEYS


def load_recording(
    run: RunContext,
    data: DataSettings,
    given: Recording | None,
    vet: Callable[[Outline, float], None],
) -> Recording:
    """The `given` one, or that of the settings, whose size is vetted before it is loaded."""
    if recording := given:
        vet(recording.outline, recording.memory_limit)
    else:
        with plan_files(data) as reading:
            vet(reading.outline, data.memory_limit)
            recording = reading.load()
    run.heed(recording.warnings)
    return recording


def read_regions(regions: str | list[str | int], recording: Recording) -> list[str]:
    if regions != BY_KEYS:
        return read_labels(regions, len(recording.units), "regions")
    if not (keys := recording.origin.keys if recording.origin else ()):
        raise RnnmemError(
            f"regions={BY_KEYS} needs a recording that joins several arrays, as data.key=[V1,V2] "
            "does. Give that, or a label for each neuron."
        )
    return read_labels(keys, len(recording.units), "regions")
