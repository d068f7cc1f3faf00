from collections.abc import Iterator

import pandas as pd

from reproduce.claims import Claim, above, below, near, reaches
from reproduce.studies import Findings, Study

TITLE = "Rajan, Harvey & Tank 2016"
PLASTIC = "model.plastic_fraction"
HIGH_FLOOR = {PLASTIC: 0.25, "task.eps": 0.1, "task.input_strength": 0.3}
SPARSE = {PLASTIC: 0.25, "task.eps": 0.15, "task.input_strength": 0.1, "task.sparseness": 0.016}
STUDIES = {
    "capacity": Study("pinning/capacity", {"sweep.x_values": [125, 250], "max_sequences": 8}),
    "plasticity": Study("pinning/plasticity"),
    "noise": Study("pinning/noise"),
    "noise_all_plastic": Study("pinning/noise", {PLASTIC: 1, "sweep.x_values": [0]}),
    "sequence": Study("pinning/sequence", n_seeds=5),
    "mechanism": Study("pinning/mechanism", n_seeds=5),
    "two_choice": Study("pinning/two_choice", n_seeds=5),
    "maze": Study("pinning/two_choice", {"task": "cued_maze", PLASTIC: 0.16}, 3),
    "fixed_point": Study("pinning/two_choice", {"task.shape": "fixed_point", PLASTIC: 0.23}, 3),
    "five": Study("pinning/multi_sequence", {PLASTIC: 0.25}, 3),
    "five_high_floor": Study("pinning/multi_sequence", HIGH_FLOOR, 5),
    "sparse": Study("pinning/multi_sequence", SPARSE, 5),
    "sparse_shared": Study("pinning/multi_sequence", {**SPARSE, "task.shared_fraction": 0.04}, 5),
}
FIGURES = [("sequence", "activity"), ("two_choice", "activity"), ("plasticity", "pvar")]


def claims(found: Findings) -> Iterator[Claim]:
    yield from _sequence(found)
    yield from _mechanism(found)
    yield from _memory(found)
    yield from _capacity(found)


def _by_network(found: Findings, study: str, *keys: str) -> pd.DataFrame:
    """A row for each network, and a column for each measure and point of a sweep."""
    rows = found.table(study).drop_duplicates(["network", *keys])
    return rows.pivot(index="network", columns=list(keys))


def _sequence(found: Findings) -> Iterator[Claim]:
    swept = _by_network(found, "plasticity", PLASTIC)
    pvar, qeff, change = swept["pvar"], swept["qeff"], swept["synaptic_change"]
    yield Claim(
        "8% plastic make a sequence: pVar (Fig. 3A)",
        "0.92",
        reaches(0.92),
        found.metric("sequence", "pvar"),
    )
    yield Claim(
        "pVar levels off near 10% plastic: at 12% over at 100%", "1", near(1), pvar[0.12] / pvar[1]
    )
    yield Claim(
        "An untrained network makes no sequence: pVar (Fig. 1H) †", "0.002", below(0.1), pvar[0]
    )
    yield Claim("Its dimension Qeff (Fig. 2F)", "38", near(38), qeff[0])
    yield Claim("Qeff with all units plastic (Fig. 2F) †", "12", near(12), qeff[1])
    yield Claim(
        "Less plasticity changes the weights less: at 12% over at 100% (Fig. 2E) †",
        "0.78",
        below(1),
        change[0.12] / change[1],
    )


def _mechanism(found: Findings) -> Iterator[Claim]:
    kurtosis, variance, bands, fluctuations, asymmetry, band_asymmetry = (
        found.metric("mechanism", key)
        for key in (
            "weight_excess_kurtosis",
            "weight_variance",
            "in_order_band_averages",
            "in_order_fluctuations",
            "asymmetry_fluctuations",
            "asymmetry_band_averages",
        )
    )
    yield Claim(
        "The weights have heavy tails: excess kurtosis (Fig. 3F)", "30", reaches(30), kurtosis
    )
    yield Claim("Their variance", "2.2", near(2.2), variance)
    yield Claim(
        "Band averages alone make no sequence: units still in order (Fig. 3C)",
        "none",
        below(0.5),
        bands,
    )
    yield Claim("Nor do the fluctuations alone", "none", below(0.5), fluctuations)
    yield Claim(
        "Fluctuations and input move the bump: their asymmetry minus the band averages' (Fig. 4)",
        "positive",
        above(0),
        abs(asymmetry) - abs(band_asymmetry),
    )


def _memory(found: Findings) -> Iterator[Claim]:
    for text, study, paper in (
        (
            "Sequences hold one of two cues at 10% plastic: selectivity (Fig. 5F)",
            "two_choice",
            0.91,
        ),
        ("So they do in the maze, at 16% †", "maze", 0.85),
        ("So do fixed points, at 23%", "fixed_point", 0.81),
    ):
        yield Claim(text, str(paper), reaches(paper), found.metric(study, "selectivity"))
    for text, study, paper, bounds in (
        ("Five sequences at 25% plastic: cues recalled (Fig. 6B)", "five", "5", above(4)),
        ("The same, with silent units at a rate of 0.1 ‡", "five_high_floor", "5", above(4)),
        ("Sparser sequences fail (Fig. 6C) ‡", "sparse", "fewer", below(5)),
        ("4% of shared units rescue them (Fig. 6C) ‡", "sparse_shared", "5", above(4)),
    ):
        yield Claim(text, paper, bounds, found.metric(study, "n_recalled"))


def _capacity(found: Findings) -> Iterator[Claim]:
    held = _by_network(found, "capacity", "model.n_units", PLASTIC)["capacity"]
    yield Claim(
        "Capacity grows with size: sequences gained from 125 to 250 units, all plastic (Fig. 6D)",
        "more",
        above(0),
        held[250, 1] - held[125, 1],
    )
    yield Claim(
        "And with plasticity: from 25% to 100%, at 250 units",
        "more",
        above(0),
        held[250, 1] - held[250, 0.25],
    )
    sparse, full = (
        _by_network(found, study, "task.noise") for study in ("noise", "noise_all_plastic")
    )
    key = "critical_weights_noise"
    yield Claim(
        "Training in noise helps against noisy weights: critical noise with over without",
        "slightly more",
        above(1),
        sparse[key][0.3] / sparse[key][0],
    )
    key = "critical_input_noise"
    yield Claim(
        "Plasticity helps against noisy input: critical noise at 100% over at 25% (Fig. 6E)",
        "more",
        above(1),
        full[key][0] / sparse[key][0],
    )
