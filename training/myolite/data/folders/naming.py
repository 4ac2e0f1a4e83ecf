"""Labels, days and people from the names of files and folders."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from myolite.data.folders.discover import Found
from myolite.data.options import ReadOptions
from myolite.data.recording import Dataset
from myolite.data.tables.vocabulary import names_gesture
from myolite.errors import MyoliteError

_START, _END = r"(?<![^\W\d_])", r"(?![^\W_])"
_NUMBER = r"[ _#-]?\d+"
_DAY = re.compile(rf"{_START}(?:session|sess|ses|day){_NUMBER}", re.IGNORECASE)
_PERSON = re.compile(
    rf"{_START}(?:(?:subject|subj|sub|participant|person|user|patient){_NUMBER}|[sp]\d+)",
    re.IGNORECASE,
)
_TAKE = re.compile(
    rf"(?:take|trial|repetition|{_START}(?:rep|run|try|r|t)){_NUMBER}", re.IGNORECASE
)
_HOUR = r"\d\d[-_.:h]?\d\d(?:[-_.:m]?\d\d)?(?:\.\d+)?"
_DATE = re.compile(
    rf"\d{{4}}[-_.]\d\d[-_.]\d\d(?:[T @_-]{_HOUR})?|(?:\d\d-\d\d_)?\d\d\.\d\d\.\d{{2,4}}"
    r"|\d+ ?k?hz|\d{4,}(?:\.\d+)?",
    re.IGNORECASE,
)
_COPY = re.compile(r"\(\d+\)|[ _-]+copy(?: \d+)?$", re.IGNORECASE)
_FILLER = re.compile(
    rf"{_START}(?:s?emg|data(?:set)?|raw|rec(?:ording)?s?|signals?|samples?|log|file|"
    rf"readings?|out(?:put)?|csv|takes?|test(?:ing)?|train(?:ing)?|val(?:idation)?|sheet|openbci|"
    rf"opensignals)(?:{_NUMBER})?{_END}",
    re.IGNORECASE,
)
_CLASS_WORD = re.compile(
    rf"{_START}(?:gesture|class|label|movement|motion|pose|grasp|[gcm]){_NUMBER}$", re.IGNORECASE
)
_MANNER = re.compile(
    r"left|right|up|down|in|out|half|full|strong|weak|light|hard|soft|firm|max|slow|fast|low|high|"
    r"mid|medium|[lr]|\d+",
    re.IGNORECASE,
)
_WORD_END = re.compile(r"([ _-]+|(?<=[a-z])(?=[A-Z]))")
_PARTING = re.compile(r"[\W_]*\0[\W_\0]*")


@dataclass(frozen=True)
class _Place:
    folders: tuple[str, ...]  # from the one that the user named down to the file's own
    stem: str


def label_by_paths(
    parts: Sequence[tuple[Found, Dataset]], options: ReadOptions, warnings: list[str]
) -> tuple[list[Dataset], list[str]]:
    """The data sets with labels, days and people from their paths, and notes on what was done."""
    places = [_place(found, dataset) for found, dataset in parts]
    datasets = [
        _with_groups(dataset, place) for (_, dataset), place in zip(parts, places, strict=True)
    ]
    source = options.labels_from
    if source == "none":
        return [dataset.labelled("") for dataset in datasets], []
    if source == "column" and not any(dataset.classes for dataset in datasets):
        raise MyoliteError(
            f"{datasets[0].source} has no column of labels.", "Name it with --label-column."
        )
    if options.label_pattern is not None:
        labels, where = _by_pattern(parts, options.label_pattern), "--label-pattern"
    elif source == "folder":
        named = zip(_folder_labels(places), places, strict=True)
        labels = [label or place.folders[-1] for label, place in named]
        where = "folder names"
    elif source == "file":
        named = zip(_file_labels(places, warnings), places, strict=True)
        labels = [label or place.stem for label, place in named]
        where = "file names"
    else:
        inside = {name.casefold() for dataset in datasets for name in dataset.classes}
        # One value in every file is a dead channel or an unused marker rather than their class.
        settled = len(inside) > 1 or any(map(names_gesture, inside))
        if source == "column" or options.label_column not in (None, "none") or settled:
            return datasets, []
        labels, where = _guess(places, datasets[0].source, warnings)
        if not labels or (inside and len(set(labels)) < 2):
            return datasets, []
    return list(map(Dataset.labelled, datasets, labels)), [f"labels: {where}"]


def _place(found: Found, dataset: Dataset) -> _Place:
    path = Path(unicodedata.normalize("NFC", str(found.path.absolute())))
    depth = len(found.path.relative_to(found.root).parts) if found.root else 1
    folders = path.parent.resolve().parts if ".." in path.parts else path.parent.parts
    sheet = dataset.source.removeprefix(str(found.path)).removeprefix("#")
    if sheet:  # a workbook is to its sheets as a folder is to its files
        return _Place((*folders[-depth:], path.stem)[found.root is None :], sheet)
    return _Place(folders[-depth:], path.stem)


def _guess(places: Sequence[_Place], source: str, warnings: list[str]) -> tuple[list[str], str]:
    about_files: list[str] = []
    by_folder, by_file = _folder_labels(places), _file_labels(places, about_files)
    folders, files = (
        {label.casefold() for label in labels} - {""} for labels in (by_folder, by_file)
    )
    if len(folders) < 2 and len(files) < 2:
        # One name alone may be anything, so it must be wholly a gesture's.
        for labels, where in ((by_file, "file names"), (by_folder, "folder names")):
            if all(labels) and all(map(names_gesture, _WORD_END.split(labels[0])[::2])):
                return labels, where
        return [], ""
    use_folders = len(files) < 2
    if len(folders) > 1 and len(files) > 1:
        in_folders, in_files = (any(map(names_gesture, names)) for names in (by_folder, by_file))
        pairs = {(a.casefold(), b.casefold()) for a, b in zip(by_folder, by_file, strict=True) if b}
        nested = len(pairs) == len(files)  # no file name comes in two folders
        if in_folders == in_files and not nested:
            raise MyoliteError(
                f"The labels of {source} and the files beside it could be their folders "
                f"({', '.join(sorted(folders)[:4])}) or their names "
                f"({', '.join(sorted(files)[:4])}).",
                "Say which with --labels-from folder or --labels-from file.",
            )
        use_folders = in_folders or not in_files
    if use_folders:
        return by_folder, "folder names"
    warnings += about_files
    return by_file, "file names"


def _folder_labels(places: Sequence[_Place]) -> list[str]:
    """The nearest folder that is named for a gesture, or else not for a day, person or take."""
    shared = set.intersection(*(set(place.folders) for place in places))
    labels = []
    for place in places:
        names = [
            n for n in place.folders[::-1] if _without(n, _DAY, _PERSON, _TAKE, _DATE, _FILLER)
        ]
        gestures = [name for name in names if name not in shared and names_gesture(name)]
        labels.append([*gestures, *names, ""][0])
    return labels


def _file_labels(places: Sequence[_Place], warnings: list[str]) -> list[str]:
    stems = [place.stem for place in places]
    # A date that starts every name is no take's number.
    date = re.match(r"(?:\d+[ _-]){2,}", stems[0])
    if date and all(stem.startswith(date[0]) for stem in stems):
        stems = [stem[date.end() :] for stem in stems]
    labels = list(map(_file_label, stems))
    if any(len(label) == 1 and label.isalpha() for label in labels):
        # Among A1 and B1, S1 is a letter too and no subject.
        letters = (re.fullmatch(r"([a-zA-Z])[ _-]?\d+", place.stem) for place in places)
        labels = [m[1] if m else label for m, label in zip(letters, labels, strict=True)]
    parted = {label: _WORD_END.split(label) for label in labels if label}
    if len(parted) > 1:
        for end in (0, -1):
            while _is_no_part_of_the_label(parted, end, warnings):
                for parts in parted.values():
                    del parts[slice(-2, None) if end else slice(2)]
    return ["".join(parted.get(label, ())) for label in labels]


def _is_no_part_of_the_label(parted: dict[str, list[str]], end: int, warnings: list[str]) -> bool:
    """Whether the first or last word of every name is the same, or is a person's name."""
    if any(len(parts) < 3 for parts in parted.values()):
        return False
    outer = {parts[end].casefold() for parts in parted.values()}
    rests = {"".join(parts[:-2] if end else parts[2:]).casefold() for parts in parted.values()}
    if any(map(names_gesture, outer)) or len(rests) < 2 or any(map(str.isdigit, rests)):
        return False
    if len(outer) == 1:
        return True
    crossed = len(parted) > max(len(outer), len(rests))
    if not crossed or any(map(_MANNER.fullmatch, outer)):
        return False
    other_end = {parts[-1 - end] for parts in parted.values()}
    if not any(map(names_gesture, rests)):
        if end and not any(map(names_gesture, other_end)):
            warnings.append(
                f"File names such as {next(iter(parted))} have two parts that vary, and both are "
                "in the label. If one is a person, give --label-pattern."
            )
        return False
    warnings.append(
        f"In the file names, {', '.join(sorted(outer)[:6])} are taken for people or sessions, not "
        "for part of the label. If they are part of it, give --label-pattern."
    )
    return True


def _file_label(stem: str) -> str:
    """What is left of a name without its take, day, person and date."""
    # Edge Impulse names its files <label>.<id>.
    first, dot, _ = stem.partition(".")
    if dot and not first[-1:].isdigit() and _without(first, _DAY, _PERSON, _TAKE, _FILLER):
        stem = f"{first}_take1"
    label = _without(stem, _COPY, _DAY, _PERSON, _TAKE, _DATE, _FILLER)
    if _TAKE.search(stem) or _CLASS_WORD.search(label):
        return label
    return re.sub(r"[\W_]*\d+$" if label[-1:].isdigit() else r"^\d+[\W_]+", "", label)


def _without(name: str, *patterns: re.Pattern[str]) -> str:
    for pattern in patterns:
        name = pattern.sub("\0", name)
    return _PARTING.sub("_", name).strip(" _-.")


def _by_pattern(parts: Sequence[tuple[Found, Dataset]], pattern: str) -> list[str]:
    try:
        compiled = re.compile(pattern)
    except re.error as error:
        raise MyoliteError(
            f"--label-pattern {pattern} is not a regular expression: {error}.",
            "Put the label in a group, as in '_([a-z]+)_'.",
        ) from None
    labels = []
    for found, dataset in parts:
        inside = found.path.relative_to(found.root) if found.root else found.path
        text = inside.as_posix() + dataset.source.removeprefix(str(found.path))
        match = compiled.search(text)
        if not match or not match[min(1, compiled.groups)]:
            raise MyoliteError(
                f"--label-pattern {pattern} finds no label in {text}.",
                "Change the pattern, or move the file away.",
            )
        labels.append(match[min(1, compiled.groups)])
    return labels


def _with_groups(dataset: Dataset, place: _Place) -> Dataset:
    text = "/".join([*place.folders, place.stem])
    day, person = ("".join(pattern.findall(text)[-1:]) for pattern in (_DAY, _PERSON))
    return dataset.mapped(lambda r: replace(r, day=r.day or day, person=r.person or person))
