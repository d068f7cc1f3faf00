"""Reading against size, up to 1,000 units by 100,000 samples; and a window of a large file."""

import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import h5py
import numpy as np
import scipy.io
from _timing import race, verdict

from rnnmem.recordings import read_recording

N_UNITS, N_TIMES, SHRINK = 1000, 100_000, 10
# Text takes about 100 bytes a cell, so the full size is beyond the default memory limit.
N_TEXT_TIMES = 5000
read = partial(read_recording, axes="time,unit", dt=0.01)


def write_hdf5(path: Path, rates: np.ndarray) -> None:
    with h5py.File(path, "w") as file:
        file["rates"] = rates


WRITERS: dict[str, Callable[[Path, np.ndarray], object]] = {
    "npy": np.save,
    "mat": lambda path, rates: scipy.io.savemat(path, {"rates": rates}),
    "csv": partial(np.savetxt, fmt="%.4f", delimiter=","),
    "h5": write_hdf5,
}


def peak_megabytes(call: Callable[[], object]) -> float:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main(folder: Path) -> None:
    rates = np.random.default_rng(0).random((N_TIMES, N_UNITS), dtype=np.float32)
    for suffix, write in WRITERS.items():
        n_times = N_TEXT_TIMES if suffix == "csv" else N_TIMES
        small, large = folder / f"small.{suffix}", folder / f"large.{suffix}"
        write(small, rates[: n_times // SHRINK])
        write(large, rates[:n_times])
        seconds = race(3, False, small=partial(read, small), large=partial(read, large))
        ratio = seconds["large"] / seconds["small"]
        print(
            f"{suffix}: {N_UNITS} x {n_times} in {seconds['large']:.2f} s, {ratio:.1f} times as "
            f"long as a tenth of it (at most {2 * SHRINK}: {verdict(ratio <= 2 * SHRINK)})"
        )
    whole = partial(read, folder / "large.h5")
    window = partial(whole, window=(500, 510))
    seconds = race(3, False, whole=whole, window=window)
    peaks = peak_megabytes(window), peak_megabytes(whole)
    print(
        f"A window of 1% of the HDF5 file: {seconds['window'] / seconds['whole']:.1%} of the time, "
        f"and {peaks[0]:.0f} MB against {peaks[1]:.0f} MB "
        f"(at most 2%: {verdict(peaks[0] <= 0.02 * peaks[1])})"
    )


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        main(Path(scratch))
