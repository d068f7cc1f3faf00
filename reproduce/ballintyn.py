from collections.abc import Iterator

from reproduce.claims import Claim, above, below, near, reaches
from reproduce.studies import Findings, Study

TITLE = "Ballintyn, Shlaer & Miller 2019"
CUES = "attractor/two_choice"
# At the default weights no unit switches on without depression, which would be no test at all.
NO_DEPRESSION = {
    "model.depression": False,
    "sweep.x_values": "20:110:7",
    "sweep.y": "task.amplitude",
    "sweep.y_values": [1.07, 1.5, 2, 3, 5],
    "n_networks": 3,
}
STUDIES = {
    "grid": Study("attractor/sweep", {"n_networks": 3}),
    "noisy": Study(CUES, {"model.noise": 0.002}),
    "first_recall": Study("attractor/first_recall"),
    "fiducial": Study(CUES),
    "strong": Study(CUES, {"model.self_weight": 88, "model.cross_weight": 0.476}),
    "weak": Study(CUES, {"model.self_weight": 80, "model.cross_weight": 0.28}),
    "no_cross": Study(CUES, {"model.cross_weight": 0}),
    "no_depression": Study("attractor/sweep", NO_DEPRESSION),
    "active_start": Study(CUES, {"model.start_on": 0.59}),
    "long_gap": Study(CUES, {"task.test_gap": 3}),
    "jitter": Study(CUES, {"task.amplitude_jitter": 0.1, "n_networks": 5}),
    "words": Study("attractor/word_list"),
}
FIGURES = [("grid", "kappa"), ("first_recall", "first_recall")]


def claims(found: Findings) -> Iterator[Claim]:
    for text, study, paper, bounds in (
        ("An untrained network tells 64 sequences apart: kappa", "fiducial", "1", reaches(1)),
        ("At self-weight 88 and cross weight 0.476 (Fig. 3)", "strong", "1", reaches(1)),
        ("At 80 and 0.28 (Fig. 3)", "weak", "0.338", near(0.338)),
        ("Starting with 59% of units on", "active_start", "1", reaches(1)),
        ("With twice the gap at test", "long_gap", "no loss", reaches(1)),
        ("With amplitudes that vary by 10%", "jitter", "much lower", below(0.6)),
        ("Without cross-connections (Fig. 11)", "no_cross", "very limited", below(0.1)),
        ("For 70 lists of seven words", "words", "1", reaches(1)),
    ):
        yield Claim(text, paper, bounds, found.table(study)["kappa"])
    best = found.table("no_depression").groupby("network")["kappa"].max()
    yield Claim(
        "Without depression: the best of 35 self-weights and amplitudes", "none", below(0.1), best
    )
    grid = found.table("grid")
    good = (grid["kappa"] > 0.6).groupby(grid["network"]).mean()
    yield Claim(
        "No fine tuning is needed: share of the grid with kappa above 0.6 (Fig. 4a)",
        "broad",
        above(0.2),
        good,
    )

    noisy = found.table("noisy")
    yield Claim(
        "In noise, choices beat the last cue alone: accuracy at the default weights (Fig. 4d)",
        "above 0.73 over a range",
        above(0.73),
        noisy["choice_accuracy"],
    )
    by_cue = found.array("noisy", "accuracy_by_cue")  # (network, agrees or not, cue)
    for name, cue in (("first", 0), ("last", -1)):
        yield Claim(
            f"The {name} cue sways the choice: accuracy when it agrees minus when not (Fig. 6)",
            "positive",
            above(0),
            by_cue[:, 0, cue] - by_cue[:, 1, cue],
        )
    apart = noisy["distance_between"] / noisy["distance_within"]
    yield Claim(
        "States hardly cluster by evidence: distance between over within (Fig. 13)",
        "about 1",
        near(1),
        apart,
    )
    yield Claim("Yet the distance between clusters is the larger", "above 1", above(1), apart)

    short, long = (found.array("first_recall", f"first_recall_{length}") for length in (2, 10))
    yield Claim(
        "Short lists show primacy: first minus last word recalled first, of 2 (Fig. 9)",
        "positive",
        above(0),
        short[:, 0] - short[:, -1],
    )
    yield Claim(
        "Long lists show recency: last minus first, of 10",
        "positive",
        above(0),
        long[:, -1] - long[:, 0],
    )
