"""Labels that LibEMG and Edge Impulse keep in a file beside the recordings."""

import re
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from myolite.data.recording import UNLABELLED, Dataset
from myolite.data.text.json_file import load_json
from myolite.errors import MyoliteError

_LIBEMG_NAMES = (
    re.compile(r"R_(?P<repetition>\d{1,4})_C_(?P<label>\d{1,4})(?:_emg)?", re.IGNORECASE),
    re.compile(r"C_(?P<label>\d{1,4})_R_(?P<repetition>\d{1,4})(?:_emg)?", re.IGNORECASE),
)
_LIBEMG_FILES = ("metadata.json", "collection_details.json")
_EDGE_IMPULSE_FILE = "info.labels"


def libemg_name(path: Path) -> re.Match[str] | None:
    return next(filter(None, (pattern.fullmatch(path.stem) for pattern in _LIBEMG_NAMES)), None)


def is_sidecar(path: Path) -> bool:
    return path.name.casefold() in (*_LIBEMG_FILES, _EDGE_IMPULSE_FILE)


class Sidecars:
    """Reads each such file once."""

    def __init__(self) -> None:
        self._libemg, self._edge_impulse = cache(_libemg_classes), cache(_edge_impulse_entries)

    def label(self, path: Path, dataset: Dataset) -> Dataset:
        path = path.absolute()
        if named := libemg_name(path):
            folder, label = path.parent, int(named["label"])
            note = "LibEMG folder: class and repetition from the file's name"
            dataset = replace(dataset, notes=(*dataset.notes, note))
            dataset = dataset.labelled(self._libemg(folder).get(label, str(label)))
            repetition = int(named["repetition"]) + 1
            return dataset.grouped(repetition, day=folder.name, person=folder.parent.name)
        for listing in (folder / _EDGE_IMPULSE_FILE for folder in path.parents[:2]):
            if entry := self._edge_impulse(listing).get(path):
                return _label_edge_impulse(listing, dataset, entry)
        return dataset


def _libemg_classes(folder: Path) -> dict[int, str]:
    names: dict[int, str] = {}
    for path in (folder / name for name in _LIBEMG_FILES if (folder / name).is_file()):
        try:
            document = load_json(path)
            names |= {int(key): str(name) for key, name in document.get("class_map", {}).items()}
            for entry in document.values():
                if isinstance(entry, dict) and "class_name" in entry:
                    names[int(entry["class_idx"])] = str(entry["class_name"])
        except (AttributeError, KeyError, TypeError, ValueError):
            raise _damaged(path, "LibEMG") from None
    return names


def _edge_impulse_entries(path: Path) -> dict[Path, Any]:
    if not path.is_file():
        return {}
    try:
        return {path.parent / entry["path"]: entry["label"] for entry in load_json(path)["files"]}
    except (KeyError, TypeError):
        raise _damaged(path, "Edge Impulse") from None


def _label_edge_impulse(path: Path, dataset: Dataset, entry: Any) -> Dataset:
    try:
        if entry["type"] == "label":
            spans = [(str(entry["label"]), 0, dataset.samples)]
        else:
            spans = [
                (str(span["label"]), int(span["startIndex"]), int(span["endIndex"]) + 1)
                for span in entry.get("labels", ())
            ]
    except (KeyError, TypeError, ValueError):
        raise _damaged(path, "Edge Impulse") from None
    if len(spans) > 1 and len(dataset.recordings) > 1:
        raise MyoliteError(
            f"{dataset.source} has holes, so the sample numbers in {path} cannot be placed.",
            "Export it again, or move it out of the folder.",
        )
    classes = tuple(dict.fromkeys(name for name, _, _ in spans))
    recordings = []
    for recording in dataset.recordings:
        labels = np.full(len(recording.labels), UNLABELLED, np.int16)
        for name, start, stop in spans:
            labels[max(start, 0) : stop] = classes.index(name)
        recordings.append(replace(recording, labels=labels))
    notes = (*dataset.notes, f"labels: {_EDGE_IMPULSE_FILE}")
    return replace(dataset, recordings=tuple(recordings), classes=classes, notes=notes)


def _damaged(path: Path, maker: str) -> MyoliteError:
    return MyoliteError(
        f"{path} does not name the classes in {maker}'s way.", "Export it again, or remove it."
    )
