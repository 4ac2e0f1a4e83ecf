"""Tells a folder's recordings from the notes, lists and results that lie among them.

A side file is one that is unlike the recordings in both ways: it does not read as they do, and it
is not named as they are. A file that is named as they are and does not read is a fault.
"""

import re
from collections import defaultdict
from collections.abc import Sequence

from myolite.data.folders.discover import Found
from myolite.data.recording import Dataset
from myolite.data.tables.table import NotARecordingError
from myolite.data.tables.vocabulary import names_gesture
from myolite.data.wording import any_of, flag, words
from myolite.errors import MyoliteError

_SIDE_WORD = any_of(
    "notes? participants subjects labels classes meta metadata info summary results config "
    "settings description protocol events markers timestamps annotations manifest channels "
    "electrodes scans"
)
_FEW_SAMPLES = 100
_OTHER_RATE = 4


def without_side_files(
    read: Sequence[tuple[Found, list[Dataset] | MyoliteError]],
    notes: list[str],
    warnings: list[str],
) -> list[tuple[Found, Dataset]]:
    failed = {found: result for found, result in read if isinstance(result, MyoliteError)}
    loaded = {found: result for found, result in read if not isinstance(result, MyoliteError)}
    sizes = {found: found.path.stat().st_size for found, _ in read}
    samples = {found: sum(part.samples for part in parts) for found, parts in loaded.items()}
    longest = max(samples.values(), default=0)
    scraps = {found for found, count in samples.items() if count < min(_FEW_SAMPLES, longest / 2)}
    usual = _commonest_kind({f: parts for f, parts in loaded.items() if f not in scraps})

    # What holds most of the bytes is the data, even if it is only the notes that can be read.
    faults = [f for f, error in failed.items() if not isinstance(error, NotARecordingError)]
    largest = max(faults or failed, key=lambda found: sizes[found], default=None)
    if largest and not usual:
        raise failed[largest]
    if (
        largest
        and not _has_side_name(largest)
        and sizes[largest] > sum(sizes[found] for found in usual)
    ):
        same_kind = largest.path.suffix in {found.path.suffix for found in usual}
        if longest < _FEW_SAMPLES or (faults and same_kind):
            raise _with_way_out(largest, failed[largest])

    suffixes = {found.path.suffix.casefold() for found in usual}
    shapes = set(map(_shape, usual))
    smallest = min(sizes[found] for found in usual)
    parts = []
    for found, _ in read:
        bulky = found not in scraps if found in loaded else 2 * sizes[found] >= smallest
        bulky = bulky and not _has_side_name(found)
        named = _shape(found) in shapes or (
            names_gesture(found.path.stem) and not _has_side_name(found)
        )
        same_suffix = found.path.suffix.casefold() in suffixes
        alike = same_suffix and (named or bulky)
        if error := failed.get(found):
            if alike and not isinstance(error, NotARecordingError):
                raise _with_way_out(found, error)
            why = error.cause
        elif (
            found.root is None
            or alike
            or not (
                odd := _oddity(loaded[found][0], loaded[usual[0]][0], same_suffix, found in scraps)
            )
        ):
            parts += [(found, part) for part in loaded[found]]
            continue
        else:
            why = f"{found.path} {odd}."
        if alike or (bulky and found.path.suffix != ".json"):
            warnings.append(f"Left out: {why}")
        else:
            notes.append(f"left out, as it is no recording: {found.path}")
    return parts


def _commonest_kind(loaded: dict[Found, list[Dataset]]) -> list[Found]:
    """The files that share the commonest suffix and number of channels."""
    kinds = defaultdict(list)
    for found in [found for found in loaded if not _has_side_name(found)] or loaded:
        kinds[found.path.suffix.casefold(), loaded[found][0].channels].append(found)

    def weight(files: list[Found]) -> tuple[int, int]:
        return len(files), sum(loaded[f][0].samples * loaded[f][0].channels for f in files)

    return max(kinds.values(), key=weight, default=[])


def _oddity(part: Dataset, usual: Dataset, same_suffix: bool, scrap: bool) -> str:
    if part.channels != usual.channels:
        return f"has {part.channels} columns of samples, and the recordings have {usual.channels}"
    if scrap:
        return f"has only {part.samples} samples"
    if usual.rate_hz and not part.rate_hz:
        return "has no times, unlike the recordings"
    if not same_suffix and part.rate_hz > _OTHER_RATE * (usual.rate_hz or 2000):  # a voice memo
        return f"is at {part.rate_hz:g} Hz, unlike the recordings"
    return ""


def _shape(found: Found) -> str:
    return re.sub(r"\d+", "0", found.path.stem.casefold())


def _has_side_name(found: Found) -> bool:
    letters = [word for word in words(found.path.stem) if not word.isdigit()]
    return bool(letters and _SIDE_WORD.fullmatch(letters[-1]) and "emg" not in letters)


def _with_way_out(found: Found, error: MyoliteError) -> MyoliteError:
    inside = found.path.relative_to(found.root or found.path.parent).as_posix()
    return MyoliteError(
        error.cause, f"{error.cure} To leave it out, give {flag('--exclude', inside)}"
    )
