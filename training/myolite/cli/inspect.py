"""myolite inspect"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from myolite.cli.output import JsonFlag, err, out, print_json, warn
from myolite.cli.reading import with_read_options
from myolite.data.options import ReadOptions

if TYPE_CHECKING:
    from myolite.data.recording import Dataset

app = typer.Typer()


@app.command(rich_help_panel="Data")
@with_read_options
def inspect(
    data: Annotated[
        list[str], typer.Argument(help="Files or folders, 'simulated' or 'uci-grasps'.")
    ],
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the signals into a .png, .svg or .pdf."),
    ] = None,
    as_json: JsonFlag = False,
    *,
    reading: ReadOptions,
) -> None:
    """Say how recordings are read, what is left out, and what looks wrong."""
    from myolite.data.load import load_dataset
    from myolite.data.summary import summarize

    dataset = load_dataset(data, reading)
    if plot:
        from myolite.data.plot import plot_dataset

        plot_dataset(dataset, plot)
    summary = summarize(dataset)
    if as_json:
        print_json(summary)
    else:
        _print(dataset, summary)
    if plot:
        err.print(f"Drew {plot}")


def _print(dataset: "Dataset", summary: dict[str, Any]) -> None:
    from rich.cells import cell_len

    unit = f", in {dataset.unit}" if dataset.unit else ""
    rows = {
        "rate": f"{dataset.rate_hz:g} Hz",
        "channels": f"{dataset.channels}: {', '.join(dataset.channel_names)}{unit}",
        "recordings": f"{summary['recordings']:,}",
        "samples": f"{dataset.samples:,} per channel, {dataset.samples / dataset.rate_hz:,.1f} s",
        "people": ", ".join(summary["people"]),
        "days": ", ".join(summary["days"]),
        "classes": str(len(dataset.classes) or "none; see --label-column and --labels-from"),
    }
    _say(dataset.source + (" (SIMULATED)" if dataset.simulated else ""))
    for name, value in rows.items():
        if value:
            _say(f"  {name:<12}{value}")
    width = max(map(cell_len, dataset.classes), default=0)
    for name, size in summary["class_sizes"].items():
        takes = f"{size['takes']:,} take{'s' * (size['takes'] > 1)}"
        padding = " " * (width - cell_len(name))
        _say(f"    {name}{padding} {size['samples'] / dataset.rate_hz:9,.1f} s in {takes}")
    if dataset.classes and summary["unlabelled_samples"]:
        _say(f"  {'unlabelled':<12}{summary['unlabelled_samples'] / dataset.rate_hz:,.1f} s")
    _print_quality(summary["channel_quality"])
    for note in dataset.notes:
        _say(f"note: {note}")
    for warning in summary["warnings"]:
        warn(_printable(warning))


def _print_quality(channels: list[dict[str, Any]]) -> None:
    from rich.cells import cell_len

    rows = [("channel", "EMG RMS", "hum RMS", "signal over rest")]
    for channel in channels:
        mains_hz, times = channel["mains_hz"], channel["signal_over_rest"]
        hum = f"{_figure(channel['hum_rms'])} at {mains_hz:g} Hz" if mains_hz else "none"
        over_rest = "no rest to compare" if times is None else f"{times:.1f} times"
        rows.append((channel["name"], _figure(channel["emg_rms"]), hum, over_rest))
    widths = [max(map(cell_len, column)) + 2 for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (c + " " * (width - cell_len(c)) for c, width in zip(row, widths, strict=True))
        _say(f"  {''.join(cells).rstrip()}")


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _printable(text: str) -> str:
    """Names come from files: they may hold control codes, or letters that the terminal lacks."""
    text = "".join(c if c.isprintable() or c == "\u200d" else "?" for c in text)
    return text.encode(out.encoding, "backslashreplace").decode(out.encoding)


def _say(text: str) -> None:
    out.print(_printable(text))
