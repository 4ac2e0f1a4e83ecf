"""Where an export came from.

A project is shared and committed, so it holds no path. The way from a model back to its run is
kept in the user's cache, for the emulator to play that run's recordings.
"""

import hashlib
import json
import os
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import get_args

from platformdirs import user_cache_path

from myolite.atomic import write_atomic
from myolite.boards import Chip
from myolite.errors import MyoliteError
from myolite.export.project_files import GENERATED
from myolite.run import Run, open_run

FORMAT = 1
FILE = "origin.json"


@dataclass(frozen=True)
class Choices:
    """What --adc and --teachable said. They hold for later exports to the same folder."""

    adc: Chip | None = None
    teachable: bool = False


def origin_text(run: Run | None, choices: Choices) -> str:
    model = {"model_sha256": run.model_sha256()} if run else {}
    return json.dumps({"format": FORMAT, **model, **asdict(choices)}) + "\n"


def earlier_choices(project: Path) -> Choices:
    with suppress(OSError, ValueError, AttributeError):
        stored = json.loads((project / GENERATED / FILE).read_bytes())
        adc = stored.get("adc")
        return Choices(adc if adc in get_args(Chip) else None, stored.get("teachable") is True)
    return Choices()


def remember_run(run: Run) -> None:
    """One note for each folder that has this model. With no cache, the emulator is just silent."""
    path = os.fsencode(run.path.resolve())
    with suppress(OSError):
        notes = _notes(run.model_sha256())
        write_atomic(notes / hashlib.sha256(path).hexdigest()[:16], path)
        for note in notes.glob("[0-9a-f]*"):
            if not os.path.exists(note.read_bytes()):
                note.unlink()


def exported_run(model_sha256: str, rate_hz: float | None = None) -> Run | None:
    """The run that this model was last exported from, if it is still there with the same model.

    Untrained runs that differ only in their rate have one model, so `rate_hz` tells them apart.
    """
    notes = []
    with suppress(OSError):
        notes = sorted(_notes(model_sha256).glob("[0-9a-f]*"), key=os.path.getmtime)
    for note in reversed(notes):
        with suppress(OSError, MyoliteError):
            run = open_run(Path(os.fsdecode(note.read_bytes())))
            same_rate = rate_hz is None or abs(run.rate_hz - rate_hz) < 0.001
            if same_rate and run.model_sha256() == model_sha256:
                return run
    return None


def _notes(model_sha256: str) -> Path:
    return user_cache_path("myolite") / f"exports-{FORMAT}" / model_sha256
