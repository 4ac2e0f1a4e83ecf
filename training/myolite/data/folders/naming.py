"""Gives each file's recordings their label, day, person and repetition from its path."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from myolite.data.folders import path_parts
from myolite.data.folders.discover import Found
from myolite.data.folders.path_parts import Labelling, Place
from myolite.data.options import ReadOptions
from myolite.data.recording import Dataset
from myolite.data.tables.assemble import TableDataset
from myolite.data.tables.vocabulary import names_gesture
from myolite.data.wording import flag, listed, natural_key
from myolite.errors import MyoliteError

_GROUPS = ("label", "day", "person", "repetition")
_MAX_REPETITION = 2**15 - 2

_Groups = Sequence[Sequence[str]]


def label_by_paths(
    parts: Sequence[tuple[Found, Dataset]],
    options: ReadOptions,
    notes: list[str],
    warnings: list[str],
) -> list[Dataset]:
    places = [_place(found, dataset) for found, dataset in parts]
    given = {} if options.label_pattern is None else _by_pattern(places, options.label_pattern)
    days, people = path_parts.days_and_people(places)
    days, people = given.get("day", days), given.get("person", people)
    datasets = [
        _with_groups(part[1], day, person)
        for part, day, person in zip(parts, days, people, strict=True)
    ]
    for name in given.keys() & {"day", "person"}:
        datasets = [
            d.grouped(None, **{name: v}) for d, v in zip(datasets, given[name], strict=True)
        ]
    if "repetition" in given:
        datasets = list(map(Dataset.grouped, datasets, _numbered(given["repetition"])))

    source = options.labels_from
    if source in ("column", "axis") and not any(dataset.classes for dataset in datasets):
        raise MyoliteError(
            f"{datasets[0].source} has no {source} of labels.",
            "Name it with --label-column." if source == "column" else "Leave --labels-from out.",
        )
    if source != "column":
        datasets = _without_lone_class(datasets, warnings)
    if source == "none":
        return [dataset.labelled("") for dataset in datasets]
    if "label" in given:
        labelling = Labelling(given["label"], "--label-pattern")
    elif source in ("folder", "file"):
        find = path_parts.by_folders if source == "folder" else path_parts.by_files
        labelling = find(places, (days, people))
        whole = [place.folders[-1] if source == "folder" else place.stem for place in places]
        labelling.labels = [a or b for a, b in zip(labelling.labels, whole, strict=True)]
    elif source or options.label_column not in (None, "none"):
        return datasets
    elif guessed := _unless_inside(datasets, places, (days, people)):
        labelling = guessed
    else:
        for column in {_steady(d) for d in datasets if not any(map(names_gesture, d.classes))} - {
            ""
        }:
            warnings.append(
                f"{column} never changes within a file, and is taken for a label. If it is not, "
                "give --label-column none."
            )
        return datasets

    at = next((index for index, label in enumerate(labelling.labels) if label), 0)
    about = {"label": labelling.labels[at], "day": days[at], "person": people[at]}
    decided = ", ".join(f"{name} {value}" for name, value in about.items() if value)
    notes += [f"labels: {labelling.where}", f"{places[at].path} has {decided}", *labelling.notes]
    warnings += labelling.warnings
    return list(map(Dataset.labelled, datasets, labelling.labels))


def _place(found: Found, dataset: Dataset) -> Place:
    path = Path(unicodedata.normalize("NFC", str(found.path.absolute())))
    inside = found.path.relative_to(found.root) if found.root else found.path
    depth = len(inside.parts) if found.root else 1
    folders = path.parent.resolve().parts if ".." in path.parts else path.parent.parts
    sheet = dataset.source.removeprefix(str(found.path))
    if sheet:  # a workbook is to its sheets as a folder is to its files
        above = (*folders[-depth:], path.stem)[found.root is None :]
        return Place(above, sheet[1:], inside.as_posix() + sheet)
    return Place(folders[-depth:], path.stem, inside.as_posix())


def _with_groups(dataset: Dataset, day: str, person: str) -> Dataset:
    return dataset.mapped(lambda r: replace(r, day=r.day or day, person=r.person or person))


def _steady(dataset: Dataset) -> str:
    return dataset.steady if isinstance(dataset, TableDataset) and dataset.classes else ""


def _unless_inside(
    datasets: list[Dataset], places: list[Place], groups: _Groups
) -> Labelling | None:
    """Labels from the paths, unless the files' own are more to be trusted."""
    inside = {name.casefold() for dataset in datasets for name in dataset.classes}
    if any(map(names_gesture, inside)):
        return None
    if len(inside) > 1 and not all(map(_steady, datasets)):
        return None
    try:
        labelling = _guess(places, groups, datasets[0].source)
    except MyoliteError:
        if len(inside) > 1:
            return None
        raise
    if labelling and len(inside) > 1:
        # A number that is steady in each file may be its class, but also its person or its gain.
        pairs = set(zip(labelling.labels, (dataset.classes for dataset in datasets), strict=True))
        crossed = len(pairs) > max(len(inside), len(labelling.classes))
        return labelling if crossed and labelling.names_gestures else None
    return None if labelling and inside and len(labelling.classes) < 2 else labelling


def _without_lone_class(datasets: list[Dataset], warnings: list[str]) -> list[Dataset]:
    """One value throughout is a dead channel or an unused marker rather than the only class."""
    classes = {name for dataset in datasets for name in dataset.classes}
    column = next(filter(None, map(_steady, datasets)), "")
    if not column or len(classes) > 1 or any(map(names_gesture, classes)):
        return datasets
    warnings.append(
        f"{column} is always {classes.pop()}, so it is left out. If that is the label, give "
        + flag("--label-column", column.removeprefix("column ").strip("'"))
        + " or if it is a flat channel, --label-column none" * column.startswith("column")
    )
    stale = f"labels: {column}"
    return [
        replace(d.labelled(""), notes=tuple(n for n in d.notes if n != stale)) for d in datasets
    ]


def _guess(places: Sequence[Place], groups: _Groups, source: str) -> Labelling | None:
    folders, files = path_parts.by_folders(places, groups), path_parts.by_files(places, groups)
    if len(folders.classes) < 2 and len(files.classes) < 2:
        # One name alone may be anything, so it must be wholly a gesture's.
        whole = (
            c
            for c in (files, folders)
            if all(c.labels) and path_parts.is_wholly_gesture(c.labels[0])
        )
        return next(whole, None)
    if len(folders.classes) < 2 or len(files.classes) < 2:
        return folders if len(files.classes) < 2 else files
    both = zip(folders.labels, files.labels, strict=True)
    nested = len({(a.casefold(), b.casefold()) for a, b in both if b}) == len(files.classes)
    # A word for a gesture counts for more than a class's number.
    in_folders, in_files = (
        (any(map(names_gesture, c.labels)), c.names_gestures) for c in (folders, files)
    )
    if in_folders == in_files and not nested:  # some file name comes in two folders
        raise MyoliteError(
            f"The labels of {source} and the files beside it could be their folders "
            f"({listed(folders.classes, 4)}) or their names ({listed(files.classes, 4)}).",
            "Say which with --labels-from folder or --labels-from file.",
        )
    return (
        folders
        if in_folders >= in_files
        or (nested and not in_files[0] and len(files.classes) == len(folders.classes))
        else files
    )


def _by_pattern(places: Sequence[Place], pattern: str) -> dict[str, list[str]]:
    """Each of _GROUPS that the pattern has. With no group `label`, its first other one is that."""
    try:
        compiled = re.compile(re.sub(r"\(\?<(?=\w)", "(?P<", pattern))
    except re.error as error:
        raise MyoliteError(
            f"--label-pattern {pattern} is not a regular expression: {error}.",
            "Put the label in a group, as in '_([a-z]+)_'.",
        ) from None
    numbers = {name: compiled.groupindex[name] for name in _GROUPS if name in compiled.groupindex}
    taken = (compiled.groupindex if numbers else {}).values()
    others = [number for number in range(1, compiled.groups + 1) if number not in taken]
    if others or not numbers:
        numbers.setdefault("label", [*others, 0][0])
    unknown = [name for name in compiled.groupindex if name not in _GROUPS]
    if unknown and len(compiled.groupindex) > len(unknown):
        raise MyoliteError(
            f"--label-pattern has a group named '{unknown[0]}'.",
            f"Name it {', '.join(_GROUPS[:-1])} or {_GROUPS[-1]}, or leave it without a name.",
        )
    found: dict[str, list[str]] = {name: [] for name in numbers}
    for place in places:
        match = compiled.search(place.path)
        for name, number in numbers.items():
            if not match or not match[number]:
                raise MyoliteError(
                    f"--label-pattern {pattern} finds no {name} in {place.path}.",
                    "Change the pattern, or leave the file out with --exclude.",
                )
            found[name].append(match[number])
    return found


def _numbered(names: Sequence[str]) -> list[int]:
    """Their own numbers where they are small ones, and otherwise their places in order."""
    if all(re.fullmatch("[0-9]{1,9}", name) and int(name) <= _MAX_REPETITION for name in names):
        return list(map(int, names))
    order = {name: at for at, name in enumerate(sorted(set(names), key=natural_key), start=1)}
    return [min(order[name], _MAX_REPETITION) for name in names]
