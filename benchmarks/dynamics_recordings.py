"""The predicting fit on real recordings, and on copies of them that hold nothing to predict.

The recordings are not part of the project: RNNMEM_DATA names their folder. Arguments are seeds.
"""

import sys
import time

import numpy as np
from _circuits import SEEDS, fit, row
from _timing import DATA
from scipy.io import loadmat
from scipy.ndimage import gaussian_filter1d

import rnnmem


def directions() -> dict[str, tuple[rnnmem.Recording, dict, float]]:
    reach = rnnmem.read_recording(
        DATA / "reach-chewie/chewie.npz",
        key="rates",
        axes="trial,unit,time",
        dt=0.1,
        condition="condition",
    )
    delay = rnnmem.read_recording(
        DATA / "odr-constantinidis/odr.npz", key="rates", axes="condition,unit,time", dt=0.25
    )
    return {
        "Reaching": (reach, {"values": 90 - 45 * np.arange(8), "window": (0, 0.1)}, 0.37),
        "Delayed saccades": (delay, {"column": "cues", "window": (0.5, 1)}, 0.09),
    }


def r2_in_hertz(result: rnnmem.DynamicsFit) -> float:
    """With each neuron divided by its range in the fitted conditions plus 5 Hz."""
    data, prediction, folds = (
        result.arrays[f"held_out_{name}"] for name in ("data", "prediction", "folds")
    )
    scale = np.stack([np.ptp(data[folds != fold], axis=(0, 1)) + 5 for fold in folds])[:, None]
    deviations = (data - data.mean(axis=(0, 1))) / scale
    return 1 - np.square((prediction - data) / scale).sum() / np.square(deviations).sum()


def left_out_directions() -> None:
    for name, (recording, angle, target) in directions().items():
        results, seconds = [], []
        for seed in SEEDS:
            start = time.perf_counter()
            results.append(fit(recording, inputs={**angle, "kind": "angle"}, seed=seed))
            seconds.append(time.perf_counter() - start)
        print(f"{name}, directions left out")
        row("R², scaled by range + 5 Hz", list(map(r2_in_hertz, results)), target)
        for key in ("r2_held_out", "r2_mean", "r2_nearest", "r2_linear", "r2_ceiling"):
            if results[0].metrics[key] is not None:
                row(key, [result.metrics[key] for result in results])
        print(f"  Beats every baseline in {sum(not r.warnings for r in results)} of {len(results)}")
        row("Seconds", seconds)


def ridge_forecast(scores: np.ndarray, first: int) -> np.ndarray:
    """Of the samples from `first`, 4 ahead from the last 4; tuned on the last fifth before them."""
    pasts = np.hstack([np.roll(scores, lag, axis=0) for lag in range(4, 8)])

    def forecast(stop: int, end: int, penalty: float) -> np.ndarray:
        centre, mean = pasts[7:stop].mean(axis=0), scores[7:stop].mean(axis=0)
        own = pasts[7:stop] - centre
        gram = own.T @ own + penalty * np.eye(len(centre))
        return mean + (pasts[stop:end] - centre) @ np.linalg.solve(gram, own.T @ scores[7:stop])

    inner = first - first // 5
    best = min(
        np.logspace(1, 6, 21),
        key=lambda penalty: np.square(forecast(inner, first, penalty) - scores[inner:first]).sum(),
    )
    return forecast(first, len(scores), best)


def zebrafish() -> None:
    """A continuous recording is split without chance, so there is only one seed."""
    traces = np.loadtxt(DATA / "zebrafish-cilva/zf1.ca2").T
    result = fit(traces, dt=1 / 2.1646)
    first = len(traces) - len(result.arrays["held_out_times"])
    mean, sd = traces[:first].mean(axis=0), traces[:first].std(axis=0)
    scores = (traces - mean) / sd
    network, ridge = (
        1 - np.square(forecast - scores[first:]).mean() / scores[first:].var(axis=0).mean()
        for forecast in (
            (result.arrays["held_out_prediction"][0] - mean) / sd,
            ridge_forecast(scores, first),
        )
    )
    print(f"Zebrafish, {result.metrics['horizon']} frames ahead")
    row("R² of z-scores; the target is ridge's", [network], round(ridge, 3))
    for key in ("r2_held_out", "r2_linear", "r2_own_past"):
        row(key, [result.metrics[key]])


def shifted(activity: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Each neuron rolled by its own amount, through all its runs end to end."""
    flat = activity.reshape(-1, activity.shape[-1])
    rolled = [np.roll(trace, random.integers(len(flat))) for trace in flat.T]
    return np.transpose(rolled).reshape(activity.shape)


def controls() -> None:
    reach, angle, _ = directions()["Reaching"]
    cued = {"dt": 0.1, "inputs": {**angle, "kind": "angle"}}
    traces = np.loadtxt(DATA / "zebrafish-cilva/zf1.ca2").T
    cases = {
        "Smoothed noise in 8 directions": lambda random: (
            gaussian_filter1d(random.standard_normal((8, 20, 100)), 2, axis=1),
            cued,
        ),
        "Smoothed noise, continuous": lambda random: (
            gaussian_filter1d(random.standard_normal((1000, 300)), 5, axis=0),
            {"dt": 0.02},
        ),
        "Reaching, shifted": lambda random: (shifted(reach.rates, random), cued),
        "Zebrafish, shifted": lambda random: (shifted(traces, random), {"dt": 1 / 2.1646}),
    }
    for name, make in cases.items():
        made = [make(np.random.default_rng(seed)) for seed in SEEDS]
        results = [fit(data, seed=s, **given) for s, (data, given) in zip(SEEDS, made, strict=True)]
        n_told = sum("does not beat" in " ".join(result.warnings) for result in results)
        print(f"{name}: told so in {n_told} of {len(results)}")
        for key in ("r2_held_out", "r2_baseline"):
            row(key, [result.metrics[key] for result in results])


def others() -> None:
    """One seed each, and no target."""
    read, cue = rnnmem.read_recording, {"column": "condition", "kind": "category"}
    trials = loadmat(DATA / "reach-datahigh/ex1_spikecounts.mat", simplify_cells=True)["D"]
    counts = np.stack([trial["data"].reshape(61, 8, 50).sum(axis=2).T for trial in trials])
    cortex = loadmat(DATA / "v1v2-semedo/sample_data.mat")
    areas = np.hstack([cortex[name] for name in ("X", "Y_V1", "Y_V2")]).reshape(400, 10, -1)
    licks = sorted(DATA.glob("alm-delay-psth/*.jld"))
    song, motor = DATA / "hvc-seqnmf/MackeviciusData.mat", DATA / "reach-churchland/exampleData.mat"
    single = {"axes": "trial,time,unit"}
    for name, data, settings in (
        (
            "Delay before a reach",
            counts,
            {
                "dt": 0.05,
                "inputs": {"values": [t["condition"] for t in trials], "kind": "category"},
                **single,
            },
        ),
        (
            "Mouse ALM",
            read(licks, key="Pyr", axes="time,unit", dt=0.02, window=(0, 1.86)),
            {"inputs": cue},
        ),
        ("Motor cortex", read(motor, key="dataTensor", axes="time,unit,condition", dt=0.01), {}),
        ("Songbird HVC", read(song, key="NEURAL", axes="unit,time", dt=1 / 30), {}),
        ("V1 and V2", areas, {"dt": 0.1, **single}),
    ):
        start = time.perf_counter()
        print(f"{name}: {fit(data, **settings).summary[0]} {time.perf_counter() - start:.0f} s")


if __name__ == "__main__":
    if not DATA.is_dir():
        print(f"Skipped: there are no recordings in {DATA}.")
        sys.exit()
    left_out_directions()
    zebrafish()
    controls()
    others()
