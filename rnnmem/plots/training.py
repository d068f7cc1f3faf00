"""How training went, and the weights that it left."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rnnmem.plots.style import BLUE, GREY, RED, grid, legend_above, score_label, spread

MOST_UNITS = 1000


def learning_curve(history: list[dict[str, float]], best_epoch: int, baseline: float) -> Figure:
    figure, ((panel,),) = grid(size=(6.4, 3.4))
    epochs, scores = np.array([(row["epoch"], row["pvar"]) for row in history]).T
    floor = -0.1
    panel.plot(epochs, np.maximum(scores, floor), ".-", color=BLUE, label="Network")
    if (low := scores < floor).any():
        panel.plot(epochs[low], [floor] * low.sum(), "v", color=BLUE, label=f"Below {floor}")
    best = max(scores[epochs == best_epoch][0], floor)
    panel.plot(best_epoch, best, "o", ms=10, mfc="none", color=RED, label="Best")
    panel.axhline(baseline, color=GREY, ls="--", label="Each neuron's mean")
    panel.set(xlabel="Pass", ylabel="pVar", ylim=(floor - 0.05, 1.05))
    panel.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    legend_above(figure, panel)
    return figure


def score_curve(history: list[dict[str, float]], name: str, best_epoch: int) -> Figure:
    figure, ((panel,),) = grid(size=(6.4, 3.4))
    scores = {int(row["epoch"]): row[name] for row in history}
    panel.plot(list(scores), list(scores.values()), ".-", color=BLUE, label="Network")
    panel.plot(best_epoch, scores[best_epoch], "o", ms=10, mfc="none", color=RED, label="Best")
    panel.set(xlabel="Epoch", ylabel=score_label(name))
    panel.update_datalim([(best_epoch, 0)])  # from 0, with the usual margins
    panel.autoscale_view()
    panel.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    legend_above(figure, panel)
    return figure


def weights(
    matrix: np.ndarray, order: np.ndarray, hidden: np.ndarray, plastic: np.ndarray
) -> Figure:
    """The weights onto the neurons in `order`, from them and from the `hidden` units."""
    n_units, n_targets = len(order) + len(hidden), len(order)
    units = np.concatenate([order, hidden])[spread(n_units, MOST_UNITS)]
    rows = order[spread(n_targets, MOST_UNITS)]
    shown = matrix[np.ix_(rows, units)]
    learns = np.broadcast_to(np.isin(units, plastic), shown.shape)
    figure, ((left, right),) = grid(1, 2, (4.8, 4.0))
    limit = float(np.quantile(np.abs(shown[learns] if learns.any() else shown), 0.95)) or 1.0
    edges = (-0.5, n_units - 0.5, n_targets - 0.5, -0.5)
    image = left.imshow(shown, cmap="RdBu_r", vmin=-limit, vmax=limit, extent=edges, aspect="auto")
    left.set(xlabel="Presynaptic unit (sorted)", ylabel="Postsynaptic neuron (sorted)")
    figure.colorbar(image, ax=left, label="Weight", extend="both", shrink=0.8)
    bins = np.histogram_bin_edges(shown, 101)
    for part, label, colour in ((~learns, "Fixed", GREY), (learns, "Plastic", RED)):
        if part.any():
            right.hist(shown[part], bins, histtype="step", log=True, color=colour, label=label)
    right.set(xlabel="Weight", ylabel="Synapses", ylim=(0.7, max(right.get_ylim()[1], 12)))
    # Minor ticks and typeset powers of ten would take as long as the rest of the figure.
    right.minorticks_off()
    right.yaxis.set_major_formatter("{x:,.0f}")
    right.legend(frameon=False)
    if n_units > MOST_UNITS:
        figure.suptitle(f"{MOST_UNITS} of {n_units} units, evenly spaced")
    return figure
