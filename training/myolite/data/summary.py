"""A data set in plain values, as `myolite inspect --json` prints it."""

from dataclasses import asdict
from typing import Any

from myolite.data.recording import Dataset
from myolite.data.review import channel_quality, class_sizes, training_warnings
from myolite.data.wording import natural_key


def summarize(dataset: Dataset) -> dict[str, Any]:
    samples, takes = (counts.tolist() for counts in class_sizes(dataset))
    return {
        "rate_hz": dataset.rate_hz,
        "channels": dataset.channels,
        "channel_names": list(dataset.channel_names),
        "channel_quality": list(map(asdict, channel_quality(dataset))),
        "unit": dataset.unit,
        "classes": list(dataset.classes),
        "class_sizes": {
            name: {"samples": samples[index], "takes": takes[index]}
            for index, name in enumerate(dataset.classes)
        },
        "recordings": len(dataset.recordings),
        "samples": dataset.samples,
        "unlabelled_samples": dataset.samples - sum(samples),
        "people": sorted({r.person for r in dataset.recordings} - {""}, key=natural_key),
        "days": sorted({r.day for r in dataset.recordings} - {""}, key=natural_key),
        "simulated": dataset.simulated,
        "notes": list(dataset.notes),
        "warnings": [*dataset.warnings, *training_warnings(dataset)],
    }
