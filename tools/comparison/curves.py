"""Lavin's learning and accuracy curves, for all twelve variants in one picture."""

import io
from collections.abc import Mapping

from matplotlib.figure import Figure
from myolite.run import Run

from comparison.entries import LAVIN_VARIANTS, lavin_name

_PARTS = {"": ("training", "#0072b2"), "validation_": ("validation", "#d55e00")}
_LOSSES = {"categorical": "-", "binary": "--"}


def lavin_curves(runs: Mapping[str, Run]) -> bytes:
    """A PNG: one column for each network and input, loss above accuracy."""
    columns = list(dict.fromkeys(variant[:2] for variant in LAVIN_VARIANTS))
    figure = Figure((12, 4.6), dpi=90, layout="constrained")
    axes = figure.subplots(2, len(columns), sharex="col", sharey="row")
    for (network, given), (above, below) in zip(columns, axes.T, strict=True):
        above.set(title=f"{network}, {given}", yscale="log")
        below.set(xlabel="epoch", ylim=(0, 1))
        for loss, style in _LOSSES.items():
            record = runs[lavin_name(network, given, loss)].record
            curve = record.stages[0].curve
            epochs = [point["step"] / record.published["steps_per_epoch"] for point in curve]
            for prefix, (part, colour) in _PARTS.items():
                for plot, measure in ((above, "loss"), (below, "accuracy")):
                    values = [point[prefix + measure] for point in curve]
                    plot.plot(epochs, values, style, color=colour, label=f"{part}, {loss} loss")
    axes[0, 0].set_ylabel("loss")
    axes[1, 0].set_ylabel("true accuracy")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", metadata={"Software": None})
    return picture.getvalue()
