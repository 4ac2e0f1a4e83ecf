"""A run's report: one HTML file with no script, that loads nothing else."""

from pathlib import Path
from typing import Any

import jinja2

from myolite.atomic import write_atomic
from myolite.boards import load_boards
from myolite.data.troubles import TROUBLES
from myolite.device.bench import stored_benches
from myolite.report import charts
from myolite.report.findings import find
from myolite.run import REPORT_FILE, Run
from myolite.run.storage import locked
from myolite.scoring.delay import STABLE_MS

_COLOURS = ("#2f6fde", "#e8833a", "#1f9e78", "#d1478c", "#8a63d2", "#c9a100", "#17a2c6", "#b5533c")
_REST_COLOUR = "#8b95a5"
_GOLDEN_ANGLE = 137.5


def write_report(run: Run, scores: dict[str, Any]) -> Path:
    """Write the page of a quantized run, with the results of any bench so far.

    scores: as `evaluate` gives them.
    """
    path = run.path / REPORT_FILE
    # A file's name may hold bytes that are not text.
    page = _template().render(_contents(run, scores)).encode(errors="replace")
    with locked(run.path):
        run.check_current()
        write_atomic(path, page)
    return path


def _contents(run: Run, scores: dict[str, Any]) -> dict[str, Any]:
    quantized, benches = run.quantized(), stored_benches(run)
    boards, stages = quantized.boards, run.record.stages
    published = [
        own.get("lines", []) for own in (run.record.published, scores.get("published", {}))
    ]
    lesson = run.record.split.by == "lesson"
    rejection = None if lesson else quantized.rejection  # a lesson sets limits of its own
    return {
        "run": run,
        "lesson": lesson,
        "name": run.path.resolve().name,
        "info": run.record,
        "quantized": quantized,
        "scores": scores,
        "findings": find(scores, run.record, boards, benches),
        "boards": boards,
        "board_titles": {name: board.title for name, board in load_boards().boards.items()},
        "benches": benches,
        "published": list(dict.fromkeys(line for lines in published for line in lines)),
        "colours": _colours(len(run.classes), run.rule.rest_class),
        "signals": charts.signals_by_class(run),
        "curves": {key: charts.learning_curves(stages, key) for key in ("accuracy", "loss")},
        "timeline": charts.timeline(run),
        "trade_off": rejection and charts.trade_off(rejection),
        "troubles": TROUBLES,
        "plot_size": charts.SIZE,
        "stable_ms": STABLE_MS,
    }


def _colours(classes: int, rest: int) -> list[str]:
    more = (f"hsl({n * _GOLDEN_ANGLE % 360:.0f} 55% {40 + 10 * (n % 3)}%)" for n in range(classes))
    colours = [*_COLOURS, *more]
    if rest >= 0:
        colours.insert(rest, _REST_COLOUR)
    return colours[:classes]


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("myolite.report", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "percent": "{:.1%}".format,
        "thousands": "{:,}".format,
        "kilobytes": lambda size_bytes: f"{size_bytes / 1000:,.1f} kB",
        "plain": "{:g}".format,
    }
    return environment.get_template("page.html")
