"""Reading against size, up to 1,000 units by 100,000 samples; a window; CSV against pandas."""

import csv
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import h5py
import numpy as np
import pandas as pd
import scipy.io
from _timing import race, verdict

from rnnmem.recordings import read_recording

N_UNITS, N_TIMES, SHRINK = 1000, 100_000, 10
N_TEXT_TIMES = 20_000
read = partial(read_recording, axes="time,unit", dt=0.01)


def write_hdf5(path: Path, rates: np.ndarray) -> None:
    with h5py.File(path, "w") as file:
        file["rates"] = rates


WRITERS: dict[str, Callable[[Path, np.ndarray], object]] = {
    "npy": np.save,
    "mat": lambda path, rates: scipy.io.savemat(path, {"rates": rates}),
    "h5": write_hdf5,
}


def peak_megabytes(call: Callable[[], object]) -> float:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def write_quoted(path: Path, rates: np.ndarray) -> None:
    frame = pd.DataFrame(rates.round(4)).add_prefix("V")
    frame.rename(lambda row: str(row + 1)).to_csv(path, quoting=csv.QUOTE_NONNUMERIC)


CSV_WRITERS: dict[str, Callable[[Path, np.ndarray], object]] = {
    "4 decimals, no header": partial(np.savetxt, fmt="%.4f", delimiter=","),
    "pandas' precision and index": lambda path, rates: pd.DataFrame(rates).to_csv(path),
    "R's quoted names": write_quoted,
}


def time_csv(folder: Path) -> None:
    rates = np.random.default_rng(0).random((N_TEXT_TIMES, N_UNITS))
    small, large = folder / "small.csv", folder / "large.csv"
    for name, write in CSV_WRITERS.items():
        for axes, arranged in (("time,unit", np.asarray), ("unit,time", np.transpose)):
            write(small, arranged(rates[: N_TEXT_TIMES // SHRINK]))
            write(large, arranged(rates))
            whole, tenth = partial(read, large, axes=axes), partial(read, small, axes=axes)
            seconds = race(3, False, whole=whole, tenth=tenth, pandas=partial(pd.read_csv, large))
            slower, growth = (seconds["whole"] / seconds[other] for other in ("pandas", "tenth"))
            size = 1e6 * peak_megabytes(whole) / rates.size
            print(
                f"csv, {name}, {axes}: {N_UNITS} x {N_TEXT_TIMES} in {seconds['whole']:.1f} s, "
                f"{slower:.2f} times pandas (at most 2: {verdict(slower <= 2)}), "
                f"{growth:.1f} times a tenth of it (at most 12: {verdict(growth <= 12)}), "
                f"{size:.0f} bytes a value (at most 32: {verdict(size <= 32)})"
            )


def main(folder: Path) -> None:
    rates = np.random.default_rng(0).random((N_TIMES, N_UNITS), dtype=np.float32)
    for suffix, write in WRITERS.items():
        small, large = folder / f"small.{suffix}", folder / f"large.{suffix}"
        write(small, rates[: N_TIMES // SHRINK])
        write(large, rates)
        seconds = race(3, False, small=partial(read, small), large=partial(read, large))
        ratio = seconds["large"] / seconds["small"]
        print(
            f"{suffix}: {N_UNITS} x {N_TIMES} in {seconds['large']:.2f} s, {ratio:.1f} times as "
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
        time_csv(Path(scratch))
