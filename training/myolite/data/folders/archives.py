"""Zip archives, which are unpacked for the time of the reading and then read as folders."""

import tempfile
import zipfile
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from myolite.data import limits
from myolite.data.text.code_pages import likeliest_page
from myolite.errors import MyoliteError

_UTF8_NAME = 0x800
_ENCRYPTED = 0x1


def is_archive(path: Path) -> bool:
    return path.suffix.casefold() == ".zip"


class Archives(ExitStack):
    """All the archives of one data set share the limits of one file."""

    def __init__(self) -> None:
        super().__init__()
        self._names: dict[str, str] = {}
        self._bytes = self._files = 0

    def unpack(self, archive: Path) -> Path:
        """A folder of the archive's name, since that may be a label, a person or a day."""
        folder = self._scratch() / archive.stem
        self._extract(archive, folder)
        return folder

    def unpack_all(self, root: Path, archives: Sequence[Path]) -> Path:
        """A folder like `root`, with a folder in place of each archive."""
        folder = self._scratch() / root.resolve().name
        for archive in archives:
            self._extract(archive, folder / archive.relative_to(root).with_suffix(""))
        self._names[str(folder)] = str(root)
        return folder

    def renamed(self, text: str) -> str:
        """With each unpacked file named by its archive, as in takes.zip/fist.csv."""
        for folder in sorted(self._names, key=len, reverse=True):
            text = text.replace(folder, self._names[folder])
        return text

    def _scratch(self) -> Path:
        return Path(self.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))

    def _extract(self, archive: Path, folder: Path) -> None:
        limits.check_size(archive, archive.stat().st_size)
        folder.mkdir(parents=True, exist_ok=True)
        self._names[str(folder)] = str(archive)
        try:
            with zipfile.ZipFile(archive) as content:
                self._check(archive, content.infolist())
                _mend_names(content.infolist())
                # It unpacks no more than each member's stated size, and nothing outside the folder.
                content.extractall(folder, content.infolist())
        except (MyoliteError, MemoryError):
            raise
        except Exception as error:  # each method of compression has its own errors
            raise MyoliteError(
                f"{archive} cannot be unpacked: {str(error).rstrip('.')}.",
                "If it is whole, unpack it with another program and give the folder.",
            ) from error

    def _check(self, archive: Path, members: list[zipfile.ZipInfo]) -> None:
        self._bytes += sum(member.file_size for member in members)
        self._files += len(members)
        cure = "Unpack the recordings that you need, and give their folder."
        if self._bytes > limits.MAX_FILE_BYTES or self._files > limits.MAX_FILES:
            raise MyoliteError(
                f"{archive} unpacks to {self._bytes >> 20:,} MB in {self._files:,} files, and the "
                f"limits are {limits.MAX_FILE_BYTES >> 20:,} MB and {limits.MAX_FILES:,}.",
                cure,
            )
        if any(member.flag_bits & _ENCRYPTED for member in members):
            raise MyoliteError(f"{archive} needs a password.", cure)


def _mend_names(members: list[zipfile.ZipInfo]) -> None:
    """Many programs write names in UTF-8 or in their own code page, and do not say so."""
    unmarked = [m for m in members if not m.flag_bits & _UTF8_NAME and not m.filename.isascii()]
    names = [member.filename.encode("cp437") for member in unmarked]
    try:
        decoded = [name.decode() for name in names]
    except UnicodeDecodeError:
        page = likeliest_page(names[:200])
        # In the West, archives use the old code page that the library assumes.
        decoded = [name.decode("cp437" if page == "cp1252" else page, "replace") for name in names]
    for member, name in zip(unmarked, decoded, strict=True):
        member.filename = name
    for member in members:
        member.filename = member.filename.replace("\\", "/")
