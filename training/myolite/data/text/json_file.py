"""Parses a JSON file, or one with a value a line."""

import json
from pathlib import Path
from typing import Any

from myolite.data import limits
from myolite.data.text.encoding import open_text
from myolite.errors import MyoliteError


def load_json(path: Path, encoding: str | None = None) -> Any:
    """A file of several values, one a line, gives a list of them."""
    limits.check_size(path, path.stat().st_size, limits.MAX_DOCUMENT_BYTES)
    with open_text(path, encoding) as (file, _):
        text = file.read()
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            values = []
            for number, line in enumerate(text.split("\n"), start=1):
                try:
                    values += [json.loads(line)] if line.strip() else []
                except json.JSONDecodeError as within:
                    within.lineno = number
                    raise
            return values
    except (ValueError, RecursionError) as error:
        where = f", line {error.lineno}," if isinstance(error, json.JSONDecodeError) else ""
        problem = getattr(error, "msg", "it nests too deeply or has too long a number")
        raise MyoliteError(
            f"{path}{where} is not valid JSON: {problem}.", "Mend it, or export it again."
        ) from None
