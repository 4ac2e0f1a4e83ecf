"""A run is a folder that holds all that the later steps need. docs/runs.md describes it.

run.json names the arrays that belong to it, and is replaced last, in one step: until then an
earlier run in the folder is whole. quantized.json does the same for the int8 model.
"""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from myolite.atomic import write_atomic
from myolite.data.corpus import PARTS, Corpus, Part, Windows
from myolite.errors import MyoliteError
from myolite.recipe import Recipe
from myolite.run import storage
from myolite.run.overlap import Fingerprints, fingerprints
from myolite.run.record import Quantization, QuantizedRecord, RunRecord, Trained
from myolite.run.stream import Player
from myolite.signal.decision import DecisionRule
from myolite.signal.filter import filtered_corpus
from myolite.signal.frontend import FrontEnd

MODEL_FILE = "model.tflite"
FLOAT_MODEL_FILE = "float.tflite"
REPORT_FILE = "report.html"
_RUN_FILE = "run.json"
_QUANTIZED_FILE = "quantized.json"
_DERIVED = (_QUANTIZED_FILE, MODEL_FILE, FLOAT_MODEL_FILE, REPORT_FILE, "bench.json")


@dataclass(frozen=True)
class Run:
    """A trained run. Its other files are read when they are first wanted."""

    path: Path
    record: RunRecord

    @property
    def recipe(self) -> Recipe:
        return self.record.recipe

    @property
    def classes(self) -> tuple[str, ...]:
        return self.record.classes

    @property
    def rate_hz(self) -> float:
        return self.record.rate_hz

    @property
    def simulated(self) -> bool:
        return self.record.data.simulated

    @property
    def frontend(self) -> FrontEnd:
        return self.record.frontend

    @property
    def rule(self) -> DecisionRule:
        """Of the int8 model."""
        return self.quantized().decision

    @property
    def channels(self) -> int:
        return self.frontend.channels

    @property
    def window_frames(self) -> int:
        return self.record.window_frames

    @property
    def hop_frames(self) -> int:
        return self.record.hop_frames

    @property
    def window_samples(self) -> int:
        return self.record.decision.window_samples

    @property
    def hop_samples(self) -> int:
        return self.record.decision.hop_samples

    def corpus(self) -> Corpus:
        """Raw counts, as an ADC would give them."""
        data = self._data
        segments = {part: data[part] for part in PARTS}
        return Corpus(data["samples"], data["labels"], data["recordings"], segments)

    def filtered(self) -> Corpus:
        return self._filtered

    def windows(self, *parts: Part) -> Windows:
        """Cut from the filtered recordings, and so just what a stream would give the model."""
        return self.record.decision.windows(self._filtered, *parts)

    def player(self) -> Player:
        stored = self._quantized
        return Player(self.model_bytes(), self.frontend, self.rule, stored.head, stored.lesson)

    def lesson_bytes(self) -> bytes | None:
        """As a device holds it. None for a run that cannot be taught on one."""
        return self._quantized.lesson.to_bytes() if self._quantized.lesson else None

    def seen(self) -> Fingerprints:
        """Of all that the network has learnt from, in this run or those before it."""
        own = fingerprints(self.corpus())
        return np.union1d(own, self._data["seen"]) if "seen" in self._data else own

    def weights(self) -> list[NDArray[np.float32]]:
        """Of the float network after pruning."""
        return list(storage.read_arrays(self.path / self.record.files.weights, "train").values())

    def quantized(self) -> QuantizedRecord:
        return self._quantized

    def model_bytes(self, name: str = MODEL_FILE) -> bytes:
        digest = self._quantized.files.get(name, "")
        return storage.read_checked(self.path / name, digest, "quantize")

    def model_sha256(self) -> str:
        return hashlib.sha256(self.model_bytes()).hexdigest()

    def expected_outputs(self) -> NDArray[np.int8]:
        """(test windows, outputs): what the desktop answers for `windows("test")`."""
        name = self._quantized.files.get("expected", "expected.npz")
        return storage.read_arrays(self.path / name, "quantize")["outputs"]

    def check_current(self) -> None:
        """Call it under the folder's lock, before writing what was worked out from this run."""
        if open_run(self.path).record.id != self.record.id:
            raise MyoliteError(
                f"{self.path} was trained again while this command was at work on it.",
                f"The new training is whole. Run: myolite quantize {self.path}",
            )

    @cached_property
    def _data(self) -> storage.Arrays:
        return storage.read_arrays(self.path / self.record.files.data, "train")

    @cached_property
    def _filtered(self) -> Corpus:
        return filtered_corpus(self.corpus(), self.frontend.filter)

    @cached_property
    def _quantized(self) -> QuantizedRecord:
        file, cure = self.path / _QUANTIZED_FILE, f"Run: myolite quantize {self.path}"
        if not file.exists():
            raise MyoliteError(f"{self.path} is trained but not quantized.", cure)
        stored = storage.read_record(file, QuantizedRecord, "quantize")
        if stored.trained != self.record.id:
            raise MyoliteError(f"{self.path} was trained again after it was quantized.", cure)
        if stored.decision != self.record.decision:  # format 1 hashed neither copy
            raise MyoliteError(
                f"{file} and {self.path / _RUN_FILE} hold different decision rules, "
                "so one has changed since myolite wrote it.",
                "Restore it, or train the run again.",
            )
        return stored


def open_run(path: str | Path) -> Run:
    path = Path(path)
    if not (path / _RUN_FILE).is_file():
        reason = "it has no run.json" if path.exists() else "it does not exist"
        raise MyoliteError(
            f"{path} is not a run: {reason}.",
            f"Check the path, or make one with: myolite train DATA --out {path}",
        )
    return Run(path, storage.read_record(path / _RUN_FILE, RunRecord, "train"))


def check_destination(path: Path, source: Run | None = None) -> None:
    """Refuse, before any work, a place where a run would land on its source or on other things."""
    if source and path.resolve() == source.path.resolve():
        raise MyoliteError(
            f"--out is {source.path} itself, whose model would be lost.", "Choose another --out."
        )
    if path.exists() and not path.is_dir():
        raise MyoliteError(f"{path} is a file, not a folder.", "Choose another --out.")
    if (path / _RUN_FILE).exists():
        storage.read_versioned(path / _RUN_FILE, "Choose another --out, or delete that folder.")
    elif path.exists():
        # What an interrupted first attempt left is ours.
        ours = {*path.glob(storage.ARRAY_FILES), *path.glob(".*")}
        if any(entry not in ours for entry in path.iterdir()):
            raise MyoliteError(
                f"{path} holds other files and is not a run.", "Choose a new or empty --out."
            )


def save_trained(
    path: Path,
    trained: Trained,
    corpus: Corpus,
    weights: list[NDArray[np.float32]],
    seen: Fingerprints | None = None,
) -> Run:
    """`seen` is what the network had learnt from before `corpus`."""
    check_destination(path)
    data: storage.Arrays = {"samples": corpus.samples, "labels": corpus.labels}
    data["recordings"] = corpus.recordings
    data.update((part, corpus.segments[part]) for part in PARTS)
    if seen is not None:
        data["seen"] = seen
    numbered = {f"w{number}": weight for number, weight in enumerate(weights)}
    with storage.locked(path):
        files = {
            "data": storage.write_arrays(path, "data", data),
            "weights": storage.write_arrays(path, "weights", numbered),
        }
        storage.write_record(path / _RUN_FILE, trained, files=files)
        run = open_run(path)
        write_atomic(path / "recipe.yaml", run.recipe.to_yaml())
        for name in _DERIVED:
            (path / name).unlink(missing_ok=True)
        storage.remove_arrays_but(path, set(files.values()))
    return run


def save_quantized(
    run: Run, results: Quantization, models: dict[str, bytes], expected: NDArray[np.int8]
) -> Run:
    files = {name: hashlib.sha256(content).hexdigest() for name, content in models.items()}
    with storage.locked(run.path):
        run.check_current()
        files["expected"] = storage.write_arrays(run.path, "expected", {"outputs": expected})
        for name, content in models.items():
            write_atomic(run.path / name, content)
        file = run.path / _QUANTIZED_FILE
        storage.write_record(file, results, trained=run.record.id, files=files)
        trained = run.record.files
        storage.remove_arrays_but(run.path, {files["expected"], trained.data, trained.weights})
        return open_run(run.path)
