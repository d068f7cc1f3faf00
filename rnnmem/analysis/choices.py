"""Left/right choices after sequences of cues, (sequence, cue), in which left is 0."""

import numpy as np

from rnnmem.analysis.decoding import perceptron_choices


def evidence(sequences: np.ndarray) -> np.ndarray:
    """Left cues minus right cues."""
    return sequences.shape[1] - 2 * sequences.sum(axis=1)


def left_choices(
    train: np.ndarray, test: np.ndarray, sequences: np.ndarray, taught: np.ndarray | None = None
) -> np.ndarray:
    """How often each sequence is answered "left" by a perceptron that was `taught` some of them.

    By default it is taught all but the ties.
    """
    net = evidence(sequences)
    taught = net != 0 if taught is None else taught
    return perceptron_choices(train[:, taught], net[taught] > 0, test).mean(axis=0)


def accuracy(left: np.ndarray, sequences: np.ndarray, among: np.ndarray | bool = True) -> float:
    """The fraction of correct choices, ties left out. NaN if no sequence is left."""
    net = evidence(sequences)
    correct = np.where(net > 0, left, 1 - left)[(net != 0) & among]
    return float(correct.mean()) if len(correct) else float("nan")


def last_cue_accuracy(sequences: np.ndarray) -> float:
    """What following the last cue scores, with no memory of the others."""
    return accuracy(1 - sequences[:, -1], sequences)


def psychometric(left: np.ndarray, sequences: np.ndarray) -> np.ndarray:
    """The probability of "left" for each number of left cues."""
    n_left = (sequences == 0).sum(axis=1)
    return np.bincount(n_left, left) / np.bincount(n_left)


def accuracy_by_cue(left: np.ndarray, sequences: np.ndarray) -> np.ndarray:
    """(2, cue): accuracy when the cue in each position agrees with the answer, and when not."""
    agrees = (sequences.T == 0) == (evidence(sequences) > 0)
    return np.array(
        [[accuracy(left, sequences, cue) for cue in side] for side in (agrees, ~agrees)]
    )


def generalisation(train: np.ndarray, test: np.ndarray, sequences: np.ndarray) -> np.ndarray:
    """(2, 2): taught the closest calls alone, or all others; accuracy on those and on the rest."""
    margin = np.abs(evidence(sequences))
    closest = margin == margin[margin > 0].min()
    scores = np.full((2, 2), np.nan)
    for row, taught in enumerate((closest, (margin > 0) & ~closest)):
        if taught.any():
            left = left_choices(train, test, sequences, taught)
            scores[row] = accuracy(left, sequences, taught), accuracy(left, sequences, ~taught)
    return scores
