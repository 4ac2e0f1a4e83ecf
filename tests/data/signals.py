"""One small recording that the reading tests save in many forms."""

import re
import shlex

import numpy as np
from myolite.cli.reading import _FLAGS
from myolite.data.load import ReadOptions, load_dataset
from myolite.data.summary import summarize

ROWS = 600
RATE_HZ = 200
COUNTS = (512 + np.random.default_rng(0).normal(0, 60, (ROWS, 8))).astype(int)
VOLTS = np.round(np.random.default_rng(1).normal(0, 0.3, (ROWS, 8)), 5)
NUMBERS = np.repeat([0, 1, 0, 2, 0, 1], ROWS // 6)
LABELS = np.array(["rest", "fist", "open"])[NUMBERS]


def read(*paths, **options):
    return load_dataset(paths, ReadOptions(**options))


def samples_of(dataset):
    return np.concatenate([recording.samples for recording in dataset.recordings])


def labels_of(dataset):
    """Each sample's label, or "" for none."""
    names = [*dataset.classes, ""]
    return [names[code] for recording in dataset.recordings for code in recording.labels]


def assert_samples(dataset, expected):
    np.testing.assert_array_equal(samples_of(dataset), np.asarray(expected, np.float32))


def warned(dataset, *words):
    return any(all(word in warning for word in words) for warning in summarize(dataset)["warnings"])


def joined(values, separator=","):
    return separator.join(map(str, values))


def clock(row):
    return f"10:00:{row / RATE_HZ:06.3f}"


def text(header, line, rows=ROWS):
    """`line` makes the line of a row's number."""
    return header + "".join(f"{line(row)}\n" for row in range(rows))


def save(folder, content, name="recording.csv"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def cure(advice, flag):
    """The option that `advice` spells out for a flag, as a shell would pass it."""
    value = shlex.split(re.search(rf'{flag} ("[^"]*"|[^\s;]+)', advice)[0])[1].rstrip(".")
    field, kind = next((name, about[0]) for name, about in _FLAGS.items() if about[1] == flag)
    if field in ("channels", "exclude"):
        return {field: tuple(value.split(","))}
    return {field: int(value) if kind is int else value}
