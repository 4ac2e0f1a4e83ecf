"""What the commands do, as functions. docs/api.md has examples.

A run is named by its folder, and results are the plain values that `--json` prints. Whatever a
user can mend raises MyoliteError. Only train, quantize and adapt import TensorFlow.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, get_type_hints

from myolite.arguments import check_types, public
from myolite.data.from_arrays import dataset_from_arrays
from myolite.data.load import load_dataset
from myolite.data.options import ReadOptions
from myolite.data.recording import Dataset
from myolite.data.summary import summarize
from myolite.device.profiling.measure import profile as _profile
from myolite.errors import MyoliteError
from myolite.export.engines import check_engines
from myolite.export.project import export_project
from myolite.export.standalone import compile_file
from myolite.papers import load_recipe, system_for
from myolite.run import MODEL_FILE, open_run
from myolite.steps.adapt import adapt_run
from myolite.steps.evaluate import evaluate_run
from myolite.steps.predict import predict as _predictions
from myolite.steps.quantize import quantize_run
from myolite.steps.stress import stress_run
from myolite.steps.teach import teach_run
from myolite.steps.train import train_run

__all__ = [
    "MyoliteError",
    "adapt",
    "check",
    "compile",
    "evaluate",
    "export",
    "from_arrays",
    "inspect",
    "load",
    "predict",
    "profile",
    "quantize",
    "stress",
    "teach",
    "train",
]

_Path = str | os.PathLike[str]
_Data = Dataset | _Path | Sequence[_Path]


@public
def load(paths: _Path | Sequence[_Path], **options: Any) -> Dataset:
    """Read recordings. The options are the reading flags: rate_hz, channels, ignore_labels, ..."""
    for name in options.keys() & {"channels", "ignore_labels", "exclude"}:
        values = options[name]
        options[name] = tuple(map(str, values if _is_many(values) else [values]))
    for name in options:
        if name.endswith("_column") and isinstance(options[name], int):
            options[name] = str(options[name])
    check_types("load", options, get_type_hints(ReadOptions))
    several = [paths] if isinstance(paths, str | os.PathLike) else paths
    return load_dataset([os.fspath(path) for path in several], ReadOptions(**options))


@public
def from_arrays(
    takes: Sequence[Any], labels: Sequence[Any] | None = None, *, rate_hz: float
) -> Dataset:
    """Recordings that are already in memory: each take is (samples, channels), with one label."""
    return dataset_from_arrays(takes, labels, rate_hz)


@public
def inspect(data: _Data) -> dict[str, Any]:
    """What was understood of the recordings, and what looks wrong."""
    return summarize(_dataset(data))


@public
def train(
    data: _Data,
    out: _Path,
    *,
    test: _Data | None = None,
    recipe: _Path = "default",
    settings: Mapping[str, Any] | None = None,
) -> Path:
    """Train and prune into the folder `out`. `settings` holds dotted recipe keys, as --set does."""
    chosen = load_recipe(os.fspath(recipe)).changed(dict(settings or {}))
    held_out = None if test is None else _dataset(test)
    return train_run(_dataset(data), Path(out), chosen, held_out, system_for=system_for).path


@public
def quantize(run: _Path) -> Path:
    """Make the int8 model and the report, and return the model's file."""
    quantize_run(open_run(Path(run)), system_for)
    return Path(run) / MODEL_FILE


@public
def adapt(run: _Path, data: _Data, out: _Path, *, test: _Data | None = None) -> Path:
    """Recalibrate a run on new takes, into the folder `out`, and quantize it."""
    held_out = None if test is None else _dataset(test)
    adapted = adapt_run(open_run(Path(run)), _dataset(data), Path(out), held_out)
    quantize_run(adapted)
    return adapted.path


@public
def teach(run: _Path, data: _Data, out: _Path) -> Path:
    """Teach a run the labelled takes in `data`, with no training, into the folder `out`."""
    return teach_run(open_run(Path(run)), _dataset(data), Path(out)).path


@public
def stress(run: _Path, data: _Data | None = None) -> dict[str, Any]:
    """The share of right decisions under each trouble, on the held-out part or on `data`."""
    return stress_run(open_run(Path(run)), None if data is None else _dataset(data))


@public
def evaluate(run: _Path, data: _Data | None = None) -> dict[str, Any]:
    """Scores on the run's held-out windows, or on `data`."""
    return evaluate_run(open_run(Path(run)), None if data is None else _dataset(data), system_for)


@public
def predict(run: _Path, data: _Data) -> list[dict[str, Any]]:
    """The device's decision at each hop, with the columns of the command's CSV as keys."""
    return [row._asdict() for row in _predictions(open_run(Path(run)), _dataset(data))]


@public
def export(
    run: _Path,
    out: _Path,
    *,
    board: str | None = None,
    format: Literal["platformio", "arduino"] = "platformio",
    adc: Literal["internal", "ads1299", "ads1292"] | None = None,
) -> list[str]:
    """Write the firmware project into `out`, and return the warnings."""
    return list(
        export_project(open_run(Path(run)), Path(out), board, format=format, adc=adc).warnings
    )


@public
def check(
    model: _Path, *, board: str | None = None, engine: Literal["tflm", "compiled"] = "tflm"
) -> dict[str, Any]:
    """Whether any .tflite file runs correctly and fits. The default board is boards.yaml's."""
    return check_engines(Path(model), board).to_dict(engine)


@public
def compile(
    model: _Path, out: _Path, *, name: str | None = None, hop_frames: int | None = None
) -> dict[str, Any]:
    """Write any int8 .tflite file as C with no library, into the folder `out`."""
    return compile_file(Path(model), Path(out), name, hop_frames)


@public
def profile(model: _Path, *, plain: bool = False, hop_frames: int | None = None) -> dict[str, Any]:
    """Count the instructions of a run or of a .tflite file on the emulated Cortex-M4."""
    return _profile(Path(model), plain, hop_frames)


def _dataset(data: _Data) -> Dataset:
    return data if isinstance(data, Dataset) else load(data)


def _is_many(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)
