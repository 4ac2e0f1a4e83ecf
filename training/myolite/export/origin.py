"""Where an export came from.

A project is shared and committed, so it holds no path. The way from a model back to its run is
kept in the user's cache, for the emulator to play that run's recordings.
"""

import hashlib
import json
import os
from contextlib import suppress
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


def origin_text(run: Run | None, adc: Chip | None) -> str:
    model = {"model_sha256": run.model_sha256()} if run else {}
    return json.dumps({"format": FORMAT, **model, **({"adc": adc} if adc else {})}) + "\n"


def chosen_adc(project: Path) -> Chip | None:
    """What --adc said in an earlier export to this folder."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        adc: Chip = json.loads((project / GENERATED / FILE).read_bytes())["adc"]
        return adc if adc in get_args(Chip) else None
    return None


def remember_run(run: Run) -> None:
    """One note for each folder that has this model. With no cache, the emulator is just silent."""
    path = os.fsencode(run.path.resolve())
    with suppress(OSError, MyoliteError):
        write_atomic(_notes(run.model_sha256()) / hashlib.sha256(path).hexdigest()[:16], path)


def exported_run(model_sha256: str) -> Run | None:
    """The run that this model was exported from, if it is still there with the same model."""
    for note in sorted(_notes(model_sha256).glob("[0-9a-f]*")):
        with suppress(OSError, MyoliteError):
            run = open_run(Path(os.fsdecode(note.read_bytes())))
            if run.model_sha256() == model_sha256:
                return run
    return None


def _notes(model_sha256: str) -> Path:
    return user_cache_path("myolite") / f"exports-{FORMAT}" / model_sha256
