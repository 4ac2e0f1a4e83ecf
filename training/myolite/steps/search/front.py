"""The front of accuracy against cost."""

import io
from pathlib import Path
from typing import Any

from myolite.atomic import write_atomic

Row = dict[str, Any]


def front_of(rows: list[Row]) -> list[Row]:
    """The candidates within budget that no smaller one equals, from the smallest to the best."""
    front: list[Row] = []
    for row in sorted(rows, key=lambda row: (row["bytes"], -row["balanced_accuracy"])):
        better = not front or row["balanced_accuracy"] > front[-1]["balanced_accuracy"]
        if row["within_budget"] and better:
            front.append(row)
    return front


def draw_front(rows: list[Row], max_flash_bytes: int, simulated: bool, file: Path) -> None:
    from matplotlib.figure import Figure

    def points(chosen: list[Row]) -> tuple[list[float], list[float]]:
        return [r["bytes"] / 1000 for r in chosen], [r["balanced_accuracy"] for r in chosen]

    front = front_of(rows)
    figure = Figure((7, 4.4), dpi=130, layout="constrained")
    axes = figure.subplots()
    axes.step(*points(front), "o-", where="post", color="tab:blue", label="front")
    axes.plot(*points(front[-1:]), "*", color="tab:orange", markersize=17, label="best.yaml")
    others = [row for row in rows if row not in front]
    for label, marker, within in (("other candidates", "o", True), ("over budget", "x", False)):
        if chosen := [row for row in others if row["within_budget"] == within]:
            axes.plot(*points(chosen), marker, color="0.6", label=label)
    if max_flash_bytes < 1.5 * max(row["bytes"] for row in rows):
        axes.axvline(max_flash_bytes / 1000, color="tab:red", linestyle="--", label="flash budget")
    for row, place in zip(front, zip(*points(front), strict=True), strict=True):
        text = f"{row['delay_ms']:.0f} ms"
        axes.annotate(text, place, (-4, 8), textcoords="offset points", ha="right", fontsize=8)
    axes.margins(0.12)
    axes.set_ylim(top=min(axes.get_ylim()[1], 1.015))
    axes.set(xlabel="int8 model, kB", ylabel="balanced accuracy on validation data")
    title = f"{len(rows)} candidates; the front is marked with its delays"
    axes.set_title(f"{title} (SIMULATED signals)" if simulated else title, fontsize=10)
    axes.grid(alpha=0.3)
    axes.legend(loc="best", fontsize=9)
    picture = io.BytesIO()
    figure.savefig(picture, format="png")
    write_atomic(file, picture.getvalue())
