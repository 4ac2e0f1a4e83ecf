"""Opens a text file in whatever encoding it was saved."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TextIO

from myolite.data.tables.table import NotARecordingError
from myolite.data.text.code_pages import likeliest_page
from myolite.errors import MyoliteError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTES = "myolite-cp1252"
_HEAD_BYTES = 64 * 1024
_ENOUGH_WORDS = 200


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_STRAY_BYTES, _as_cp1252)


@contextmanager
def open_text(path: Path, encoding: str | None) -> Iterator[tuple[TextIO, list[str]]]:
    """The file with every line end as "\\n", and a warning if its encoding is a guess."""
    warnings: list[str] = []
    if encoding is None:
        encoding, warnings = _detect(path)
    try:
        utf8 = codecs.lookup(encoding).name in ("utf-8", "utf-8-sig")
        file = path.open(
            encoding="utf-8-sig" if utf8 else encoding, errors=_STRAY_BYTES if utf8 else "replace"
        )
    except LookupError:
        raise MyoliteError(
            f"--encoding cannot be '{encoding}'.", "Give a name such as utf-8, utf-16 or cp1252."
        ) from None
    with file:
        try:
            yield file, warnings
        except UnicodeError:
            raise MyoliteError(
                f"{path} is not in the encoding {encoding}.", "Give another with --encoding."
            ) from None


def _detect(path: Path) -> tuple[str, list[str]]:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
        for mark, encoding in _MARKS:
            if head.startswith(mark):
                return encoding, []
        even, odd = head[::2].count(0), head[1::2].count(0)
        if max(even, odd) > 0.4 * len(head) and min(even, odd) < 0.02 * len(head):
            return "utf-16-le" if odd > even else "utf-16-be", []
        controls = len(re.findall(rb"[\x00-\x08\x0e-\x1a\x1c-\x1f]", head.rstrip(b"\0")))
        if controls > 8 + 0.05 * len(head):
            raise NotARecordingError(
                f"{path} is not text, nor in a binary format that myolite reads.",
                "Export it as CSV, or in another format that docs/data.md lists.",
            )
        file.seek(0)
        cells = _cells_beyond_ascii(file)
    foreign = sorted(word for word in cells if not _is_utf8(word))[:_ENOUGH_WORDS]
    if not foreign:
        return "utf-8", []
    # Some pairs of Chinese characters are valid UTF-8 by chance, as letters of two scripts.
    foreign += sorted(word for word in cells.difference(foreign) if _mixes_scripts(word))
    tried = b" ".join(foreign).decode(errors="replace")
    damaged = 4 * tried.count("\ufffd") < len(re.findall(r"[^\0-\x7f]", tried))
    utf8 = 2 * len(foreign) <= len(cells) or (damaged and not any(map(_mixes_scripts, foreign)))
    encoding = "utf-8" if utf8 else likeliest_page(foreign)
    example = foreign[0].decode(encoding, _STRAY_BYTES).strip()[:40]
    how = "its stray bytes as cp1252" if encoding == "utf-8" else f"it as {encoding}"
    return encoding, [
        f"is not UTF-8; reading {how} gives {example!r}. If that is wrong, give --encoding."
    ]


def _cells_beyond_ascii(file: BinaryIO) -> set[bytes]:
    cells: set[bytes] = set()
    while len(cells) < _ENOUGH_WORDS and (lines := file.read(1 << 18) + file.readline(1 << 20)):
        if not lines.isascii():
            found = [line for line in lines.splitlines() if not line.isascii()]
            some = b"\n".join(found[:: 1 + len(found) // _ENOUGH_WORDS])
            cells.update(c[:200] for c in re.split(rb"[\n,;\t]", some) if not c.isascii())
    return cells


def _is_utf8(word: bytes) -> bool:
    try:
        codecs.utf_8_decode(word, "strict", len(word) < 200)
    except UnicodeDecodeError:
        return False
    return True


def _mixes_scripts(word: bytes) -> bool:
    letters = re.findall("[\x80-\u07ff]", word.decode(errors="ignore"))
    return len({unicodedata.name(letter, "?").split()[0] for letter in letters}) > 1
