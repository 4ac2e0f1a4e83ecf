"""One list of classes from the labels of many files, however each was spelt."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from myolite.data import limits
from myolite.data.recording import UNLABELLED, Dataset, Recording
from myolite.data.tables.cells import parse_number
from myolite.data.wording import natural_key


def tidy_label(label: str) -> str:
    """As it is shown: composed, on one line, and with no control characters or full stop."""
    label = unicodedata.normalize("NFC", label.encode(errors="replace").decode())
    label = re.sub(r"\x1b\[[\d;]*m|[\x00-\x1f\x7f-\x9f\u200b\ufeff]", " ", label)
    label = " ".join(label.split())
    return label.removesuffix(".") if re.search(r"\w\.$", label) else label


def label_key(label: str) -> str:
    """Equal for spellings of one label: Hand_Open and "hand open", or 2 and 2.0."""
    label = unicodedata.normalize("NFKC", tidy_label(label)).casefold()
    number = parse_number(label)
    return repr(number + 0) if number is not None else re.sub(r"(?<=\w)[ _-]+(?=\w)", " ", label)


def unify_labels(
    source: str, parts: Sequence[Dataset], ignored: Sequence[str]
) -> tuple[list[Recording], tuple[str, ...], list[str], list[str]]:
    """All recordings with labels into one sorted list of classes, that list, notes and warnings."""
    spellings: dict[str, Counter[str]] = defaultdict(Counter)
    for part in parts:
        counts = sum(
            np.bincount(r.labels + 1, minlength=len(part.classes) + 1) for r in part.recordings
        )
        for name, count in zip(part.classes, np.atleast_1d(counts)[1:].tolist(), strict=False):
            if count and tidy_label(name):
                spellings[label_key(name)][tidy_label(name)] += count
    warnings = [
        f"--ignore-label {name} matches no label of {source}."
        for name in ignored
        if spellings and label_key(name) not in spellings
    ]
    dropped = set(map(label_key, ignored)) & set(spellings)
    # The commonest spelling is shown; on a tie, the plainest.
    shown = {
        key: max(seen, key=lambda name: (seen[name], name.isascii(), name))
        for key, seen in spellings.items()
    }
    notes = [f"label left out: {shown[key]}" for key in sorted(dropped)]
    notes += [
        f"taken as one label: {', '.join(seen)}" for seen in spellings.values() if len(seen) > 1
    ]
    keys = sorted(set(shown) - dropped, key=lambda key: (natural_key(shown[key]), key))
    limits.check_classes(source, len(keys))

    numbers = {key: number for number, key in enumerate(keys)}
    recordings = []
    for part in parts:
        codes = [numbers.get(label_key(name), UNLABELLED) for name in part.classes]
        table = np.array([*codes, UNLABELLED], np.int16)
        recordings += [replace(r, labels=table[r.labels]) for r in part.recordings]
    return recordings, tuple(shown[key] for key in keys), notes, warnings
