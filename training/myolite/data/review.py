"""Warnings about a whole data set: bad channels, duplicated takes, thin or odd classes."""

import hashlib
import itertools
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myolite.data import quality
from myolite.data.recording import UNLABELLED, Dataset, Recording
from myolite.data.rest import rest_class
from myolite.data.wording import listed, words

_REVIEWED_VALUES = 1_000_000
_FEWEST_SAMPLES_TO_JUDGE = 32
_MEASURED_PIECES = 24
_PIECE_S = 3
_TWIN_CORRELATION = 0.9999
_THIN_SHARE = 0.2
_SHORTEST_HOLD_S = 0.1
_FEATURES = {"mav", "rms", "wl", "zc", "ssc", "wamp", "var", "std", "mean", "skew", "kurtosis"}
_NOT_GESTURES = {"unmarked", "unlabeled", "unlabelled", "unknown", "transition", "null", "-1"}


@dataclass(frozen=True)
class ChannelQuality:
    """RMS values are in the data's unit. emg_rms is that of the gestures, without hum and sway.

    mains_hz is None when no hum shows, and signal_over_rest when no class is rest.
    """

    name: str
    emg_rms: float
    hum_rms: float
    mains_hz: float | None
    signal_over_rest: float | None


def channel_quality(dataset: Dataset) -> list[ChannelQuality]:
    """Medians over pieces that are spread through the data, so that one bad take is not all."""
    size = max(round(_PIECE_S * dataset.rate_hz), 2)
    pieces: dict[int, list[NDArray[np.float32]]] = defaultdict(list)
    for recording in dataset.recordings:
        edges = [0, *(np.flatnonzero(np.diff(recording.labels)) + 1), len(recording.labels)]
        for start, stop in itertools.islice(itertools.pairwise(edges), 1000):
            pieces[int(recording.labels[start])] += _cut(recording.samples[start:stop], size)
    if len(pieces) > 1:
        pieces.pop(UNLABELLED, None)

    long = [p for r in dataset.recordings for p in _cut(r.samples, size)]
    hums = [quality.hum(piece, dataset.rate_hz) for piece in _spread(long)]
    hum_rms = np.median([hum.rms for hum in hums], axis=0)
    mains_hz = max(quality.MAINS_HZ, key=lambda hz: sum(h.rms.sum() for h in hums if h[0] == hz))

    def measured(label: int) -> NDArray[np.float64]:
        found = [
            (quality.emg_rms(p, dataset.rate_hz), p.mean(0)) for p in _spread(pieces[label], 6)
        ]
        return np.asarray(np.median(found, axis=0))

    rest = rest_class(dataset.classes)
    gestures = [label for label in pieces if label != rest]
    levels = np.array([measured(label) for label in gestures or pieces])
    over_rest = [None] * dataset.channels
    if gestures and rest in pieces:
        # A raw signal grows in its RMS, and an envelope in its mean.
        by_rms, by_mean = quality.over_rest(levels.max(axis=0), measured(rest))
        rectified = np.min([piece.min(axis=0) for piece in _spread(long)], axis=0) >= 0
        over_rest = np.maximum(by_rms, by_mean * rectified).tolist()
    columns = np.sqrt((levels[:, 0] ** 2).mean(axis=0)).tolist(), hum_rms.tolist(), over_rest
    return [
        ChannelQuality(name, emg, hum, mains_hz if hum else None, times)
        for name, emg, hum, times in zip(dataset.channel_names, *columns, strict=True)
    ]


def _cut(samples: NDArray[np.float32], size: int) -> list[NDArray[np.float32]]:
    """Views of at most `size` samples, all about as long."""
    return np.array_split(samples, max(1, -(-len(samples) // size)))


def _spread(pieces: list[NDArray[np.float32]], most: int = _MEASURED_PIECES) -> list[NDArray]:
    places = np.linspace(0, len(pieces) - 1, min(most, len(pieces)))
    return [pieces[round(place)] for place in places]


def class_sizes(dataset: Dataset) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """For each class, its samples and its takes: the unbroken stretches that carry its label."""
    size = len(dataset.classes) + 1
    samples, takes = np.zeros(size, np.int64), np.zeros(size, np.int64)
    ended = None
    for recording in dataset.recordings:
        changes = np.diff(recording.labels, prepend=UNLABELLED - 1) != 0
        if (numbers := recording.repetitions) is not None:
            changes[1:] |= np.diff(numbers) != 0
            # Slices of one hold, and the pieces around a gap, are one take.
            groups = recording.person, recording.day
            changes[0] = ended != (recording.labels[0], numbers[0], *groups)
            ended = recording.labels[-1], numbers[-1], *groups
        samples += np.bincount(recording.labels + 1, minlength=size)
        takes += np.bincount(recording.labels[changes] + 1, minlength=size)
    return samples[1:], takes[1:]


def review(dataset: Dataset) -> list[str]:
    return [*_features(dataset), *_channels(dataset), *_duplicates(dataset), *_classes(dataset)]


def training_warnings(dataset: Dataset) -> list[str]:
    """What is wrong only if a model is to be trained on it: thin classes, and too few takes."""
    if not dataset.classes:
        return []
    samples, takes = class_sizes(dataset)
    names, warnings = np.array(dataset.classes), []
    usual = float(np.median(samples)) if len(samples) > 2 else float(samples.max()) / 2
    for name, count in zip(dataset.classes, samples, strict=True):
        if count < _THIN_SHARE * usual:
            warnings.append(
                f"The class '{name}' is thin: {count / dataset.rate_hz:.3g} s, where "
                f"{usual / dataset.rate_hz:.3g} s would match the others. Record more of it."
            )
    if len(names) > 1 and (takes == 1).any():
        warnings.append(
            f"Only one take of {', '.join(names[takes == 1])}: it can only be split by time, "
            "so the score will flatter. Record three or more takes per gesture."
        )
    return warnings


def _features(dataset: Dataset) -> list[str]:
    found = sorted(_FEATURES & {word for name in dataset.channel_names for word in words(name)})
    if len(found) < 2:
        return []
    return [
        f"The channels seem to be features ({', '.join(found[:4])}), with one window per row. "
        "myolite makes its own windows, so give it the samples that they came from."
    ]


def _channels(dataset: Dataset) -> list[str]:
    if dataset.samples < _FEWEST_SAMPLES_TO_JUDGE:
        return []
    excerpt = _excerpt(dataset)
    everywhere = quality.flat_channels(excerpt)
    railed = quality.railed_share(excerpt)
    warnings, advice = [], []
    for index, channel in enumerate(channel_quality(dataset)):
        name, cures = channel.name, quality.CURES
        if everywhere[index]:
            warnings.append(f"{name} is flat at {excerpt[0, index]:g}. {cures['flat']}")
        elif railed[index] >= quality.RAILED_SHARE:
            warnings.append(f"{name} is railed {railed[index]:.0%} of the time. {cures['railed']}")
        elif channel.signal_over_rest is not None:
            advice.append(quality.weak_warning(name, channel.signal_over_rest))
        if channel.mains_hz:
            hum = channel.mains_hz, channel.hum_rms, channel.emg_rms
            advice.append(quality.hum_warning(name, *hum))
    warnings += filter(None, advice)
    warnings += _twins(excerpt, dataset.channel_names)
    long = [r for r in dataset.recordings if len(r.samples) >= _FEWEST_SAMPLES_TO_JUDGE]
    flat_in = defaultdict(list)
    for recording in long:
        for column in np.flatnonzero(_flat(recording) & ~everywhere):
            flat_in[column].append(recording.name)
    for column, names in sorted(flat_in.items()):
        warnings.append(
            f"{dataset.channel_names[column]} is flat in {listed(names)}. "
            "An electrode may have come off."
        )
    return warnings


def _twins(excerpt: NDArray[np.float32], names: tuple[str, ...]) -> list[str]:
    """Channels that are one signal in two units, such as counts and volts."""
    centred = excerpt[:: 1 + len(excerpt) // 4000].astype(np.float64)
    centred -= centred.mean(axis=0)
    centred /= np.maximum(np.linalg.norm(centred, axis=0), np.finfo(float).tiny)
    return [
        f"{names[second]} is the same signal as {names[first]}. Keep one with --channels."
        for first, second in np.argwhere(np.triu(centred.T @ centred > _TWIN_CORRELATION, 1))[:3]
    ]


def _flat(recording: Recording) -> NDArray[np.bool_]:
    samples = recording.samples
    flat = np.asarray((samples[:_FEWEST_SAMPLES_TO_JUDGE] == samples[0]).all(axis=0))
    for channel in np.flatnonzero(flat):
        flat[channel] = (samples[:, channel] == samples[0, channel]).all()
    return flat


def _excerpt(dataset: Dataset) -> NDArray[np.float32]:
    """Whole seconds, spread evenly, so that a review takes the same time at any size."""
    size = max(round(dataset.rate_hz), 256)
    pieces = [
        recording.samples[start : start + size]
        for recording in dataset.recordings
        for start in range(0, len(recording.samples), size)
    ]
    pieces = pieces[:: 1 + dataset.samples * dataset.channels // _REVIEWED_VALUES]
    return np.concatenate(sorted(pieces, key=len, reverse=True))


def _duplicates(dataset: Dataset) -> list[str]:
    """Takes that begin alike, so that a copy is found even if its end was trimmed."""
    alike: dict[bytes, Recording] = {}
    pairs = []
    for recording in dataset.recordings:
        if len(recording.samples) >= _FEWEST_SAMPLES_TO_JUDGE and not _flat(recording).all():
            key = hashlib.blake2b(recording.samples[:256].tobytes()).digest()
            first = alike.setdefault(key, recording)
            length = min(len(first.samples), len(recording.samples))
            if first is not recording and np.array_equal(
                first.samples[:length], recording.samples[:length]
            ):
                pairs.append((recording.name, first.name))
    if not pairs:
        return []
    more = f", and {len(pairs) - 1} more takes are duplicates" if len(pairs) > 1 else ""
    return [
        f"{pairs[0][0]} is a duplicate of {pairs[0][1]}{more}. "
        "A copy in training and in test flatters the score, so remove it."
    ]


def _classes(dataset: Dataset) -> list[str]:
    if not dataset.classes:
        return []
    samples, takes = class_sizes(dataset)
    warnings = [
        f"The label '{name}' may not be a gesture. To leave it out, give --ignore-label={name}."
        for name in dataset.classes
        if name.casefold() in _NOT_GESTURES
    ]
    hold = samples.sum() / takes.sum()
    if takes.sum() > 20 and hold < max(3, _SHORTEST_HOLD_S * dataset.rate_hz):
        warnings.append(
            f"The label changes every {hold:.1f} samples, faster than a hand can. The rows may be "
            "shuffled, or be windows or features rather than samples."
        )
    return warnings
