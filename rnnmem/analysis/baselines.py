"""Simple predictors, which a network must beat. Each sees the data that the network sees."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product

import numpy as np
from scipy.signal import lfilter

from rnnmem.analysis.prediction import squared_error
from rnnmem.tasks.observed import mean_of
from rnnmem.tasks.splits import Split

PENALTIES = (1e-6, 1e-4, 1e-2, 0.1, 0.3, 1, 3, 10, 30, 1e3)
# The inputs are filtered by these shares kept from one sample to the next.
MEMORIES = (0, 0.5, 0.8, 0.95, 0.995)
LAGS, OWN_LAGS, MOST_FEATURES = 4, 8, 2400

# Gives its predictions of a split's held-out runs at some times, for each of its settings in turn.
Family = Callable[[Split, np.ndarray], Iterator[Callable[[], np.ndarray]]]


def from_inputs(split: Split, times: np.ndarray, inner: Sequence[Split]) -> dict[str, np.ndarray]:
    """Predictions of `split.held.averaged` that use no activity of those runs."""
    split, *inner = (Split(each.fitted.averaged, each.held.averaged) for each in (split, *inner))
    predictions = _means(split, times)
    if split.held.first:
        predictions["last_sample"] = _known(split, split.fitted.activity[:, -1:])
    else:
        predictions["nearest"] = _nearest(split)
    scored = [np.arange(each.held.first, each.held.n_times) for each in inner]
    return predictions | {"linear": _tuned(_linear, split, times, inner, scored)}


def from_the_past(
    split: Split,
    times: np.ndarray,
    inner: Sequence[Split],
    scored: Sequence[np.ndarray],
    horizon: int,
) -> dict[str, np.ndarray]:
    """Forecasts of `split.held` at `times`, from `horizon` samples before each."""
    families: dict[str, Family] = {
        "own_past": partial(_own_past, horizon=horizon),
        "linear": partial(_all_pasts, horizon=horizon),
    }
    return {
        **_means(split, times),
        "last_sample": _known(split, split.held.activity[:, times - horizon]),
        **{name: _tuned(own, split, times, inner, scored) for name, own in families.items()},
    }


def _means(split: Split, times: np.ndarray) -> dict[str, np.ndarray]:
    means = {"constant": split.fitted.mean}
    if not split.held.first:
        means["mean"] = _known(split, mean_of(split.fitted.activity[:, times], 0))
    return means


def _known(split: Split, values: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(values), split.fitted.mean, values)


def _nearest(split: Split) -> np.ndarray:
    """The mean of the two fitted conditions with the closest inputs, or the one with the same."""
    fitted, held = split
    size = np.maximum(np.abs(fitted.inputs).max(axis=(0, 1)), 1e-300)
    predictions = []
    for inputs in held.inputs:
        distances = np.square((fitted.inputs - inputs) / size).sum(axis=(1, 2))
        limit = np.sort(distances)[:2].max() if distances.all() else 0
        predictions.append(mean_of(fitted.activity[distances <= limit * (1 + 1e-6)], 0))
    return _known(split, np.stack(predictions))


def _tuned(
    family: Family,
    split: Split,
    times: np.ndarray,
    inner: Sequence[Split],
    scored: Sequence[np.ndarray],
) -> np.ndarray:
    """The prediction under the setting that does best on the inner splits."""
    errors = [
        [
            squared_error(predict(), each.held.activity[:, own], each.fitted.scale).sum()
            for predict in family(each, own)
        ]
        for each, own in zip(inner, scored, strict=True)
    ]
    # Fewer settings apply to unseen time, and they come first.
    totals = [sum(setting) for setting in zip(*errors, strict=False)]
    best = int(np.argmin(totals)) if totals else PENALTIES.index(1)
    return next(predict for index, predict in enumerate(family(split, times)) if index == best)()


def _ridge(features: np.ndarray, targets: np.ndarray, new: np.ndarray) -> Callable[..., np.ndarray]:
    """The prediction at `new` for any penalty, in units of the features' mean variance.

    All are centred, and (..., sample, column), with a regression of its own for each leading index.
    """
    sizes, directions = np.linalg.eigh((features.mT @ features).astype(np.float64))
    directions, sizes = directions.astype(features.dtype), sizes.clip(min=0)[..., None]
    products, new = directions.mT @ (features.mT @ targets), new @ directions
    unit = sizes.sum(axis=-2, keepdims=True) / max(1, features.shape[-1]) + 1e-30
    return lambda penalty: new @ (products / (sizes + penalty * unit)).astype(new.dtype)


def _filtered(split: Split) -> list[np.ndarray]:
    """The fitted and the held inputs at several time scales, standardised as the fitted are."""
    both = [
        np.concatenate([lfilter([1], [1, -kept], runs.inputs, axis=1) for kept in MEMORIES], axis=2)
        if runs.inputs.size
        else runs.inputs
        for runs in split
    ]
    mean, sd = both[0].mean(axis=(0, 1)), both[0].std(axis=(0, 1))
    return [((own - mean) / np.where(sd > 1e-12, sd, np.inf)).astype(np.float32) for own in both]


def _flat(values: np.ndarray) -> np.ndarray:
    return values.reshape(values.shape[0] * values.shape[1], values.shape[2])


def _linear(split: Split, times: np.ndarray) -> Iterator[Callable[[], np.ndarray]]:
    """A filter of the inputs; that beside the mean time course; and a regression at each time."""
    (inputs, new), activity = _filtered(split), _known(split, split.fitted.activity)
    mean, new = split.fitted.mean, new[:, times]
    alone = _ridge(_flat(inputs), _flat(activity - mean), new)
    fits = [lambda penalty: mean + alone(penalty)]
    if not split.held.first:
        course, usual = activity.mean(axis=0), inputs.mean(axis=0)
        parts = (inputs - usual, activity - course, new - usual)
        beside = _ridge(_flat(parts[0]), _flat(parts[1]), parts[2])
        each = _ridge(*(part.swapaxes(0, 1) for part in parts))
        fits += [lambda p: course + beside(p), lambda p: course + each(p).swapaxes(0, 1)]
    for fit, penalty in product(fits, PENALTIES):
        yield lambda fit=fit, penalty=penalty: fit(penalty)  # type: ignore[misc]


def _lagged(
    split: Split, times: np.ndarray, horizon: int, n_lags: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Scaled activity (sample, unit), its pasts (sample, lag, unit) fitted and held, and inputs."""
    fitted, held = split
    own = np.arange(horizon, fitted.n_times)
    is_recorded = ~np.isnan(_flat(fitted.activity[:, own])).all(axis=1)

    def scaled(values: np.ndarray) -> np.ndarray:
        return np.nan_to_num(((values - fitted.mean) / fitted.scale).astype(np.float32), copy=False)

    def pasts(activity: np.ndarray, times: np.ndarray) -> np.ndarray:
        values = activity[:, (times[:, None] - horizon - np.arange(n_lags)).clip(min=0)]
        return values.reshape(-1, *values.shape[2:])

    activity, (inputs, new_inputs) = scaled(fitted.activity), _filtered(split)
    rows = slice(None) if is_recorded.all() else is_recorded
    return (
        _flat(activity[:, own])[rows],
        pasts(activity, own)[rows],
        pasts(scaled(held.activity), times),
        _flat(inputs[:, own])[rows],
        _flat(new_inputs[:, times]),
    )


def _in_units(split: Split, values: np.ndarray) -> np.ndarray:
    return split.fitted.mean + split.fitted.scale * values.reshape(
        len(split.held), -1, values.shape[-1]
    )


def _own_past(split: Split, times: np.ndarray, horizon: int) -> Iterator[Callable[[], np.ndarray]]:
    """Each neuron from its own latest samples, and what that leaves from the inputs."""
    n_lags = max(1, min(OWN_LAGS, int(2e8 // split.fitted.activity.size)))
    targets, past, new, inputs, new_inputs = _lagged(split, times, horizon, n_lags)
    products = np.einsum("sin,sjn->nij", past, past, dtype=np.float64)
    ridge = (1e-6 * products.trace(axis1=1, axis2=2) + 1e-30)[:, None, None] * np.eye(n_lags)
    goal = np.einsum("sin,sn->ni", past, targets, dtype=np.float64)
    weights = np.linalg.solve(products + ridge, goal[..., None])[..., 0].astype(np.float32)
    rest = _ridge(inputs, targets - np.einsum("sin,ni->sn", past, weights), new_inputs)
    own = np.einsum("sin,ni->sn", new, weights)
    for penalty in PENALTIES:
        yield lambda penalty=penalty: _in_units(split, own + rest(penalty))  # type: ignore[misc]


def _all_pasts(split: Split, times: np.ndarray, horizon: int) -> Iterator[Callable[[], np.ndarray]]:
    """Ridge regression on the latest samples of all neurons, and on the inputs."""
    n_lags = max(1, min(LAGS, MOST_FEATURES // split.fitted.n_units))
    targets, past, new, inputs, new_inputs = _lagged(split, times, horizon, n_lags)
    size = past.std()
    features, new = (
        np.concatenate([activity.reshape(len(own), -1), size * own], axis=1)
        for activity, own in ((past, inputs), (new, new_inputs))
    )
    centre, mean = features.mean(axis=0), targets.mean(axis=0)
    features -= centre
    fit = _ridge(features, targets, new - centre)
    for penalty in PENALTIES:
        yield lambda penalty=penalty: _in_units(split, mean + fit(penalty))  # type: ignore[misc]
