"""Fetches UCI's "sEMG for Basic Hand movements" once, and keeps it in the user's cache."""

import http.client
import io
import os
import sys
import urllib.request
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from filelock import FileLock
from platformdirs import user_cache_path

from myolite.atomic import write_atomic
from myolite.errors import MyoliteError

UCI_URL = "https://archive.ics.uci.edu/static/public/313/semg+for+basic+hand+movements.zip"
URL_VARIABLE = "MYOLITE_UCI_URL"
CACHE_VARIABLE = "MYOLITE_CACHE"

_MAX_BYTES = 512 * 1024**2
_TIMEOUT_S = 20
_FOLDERS = {"database 1": "database1", "database 2": "database2"}


def uci_grasps() -> Path:
    """The folder that holds `database1` and `database2`."""
    cache = Path(os.environ.get(CACHE_VARIABLE) or user_cache_path("myolite", appauthor=False))
    folder = cache / "uci-grasps"
    complete = folder / ".complete"
    if complete.is_file() and any(folder.glob("database1/*.mat")):
        return folder
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(cache / "uci-grasps.lock"):
        archive = next(iter(sorted(folder.glob("*.zip"))), None)
        url = os.environ.get(URL_VARIABLE) or UCI_URL
        if archive:
            cure = "Delete it, and run this again."
            _unpack(archive.read_bytes(), folder, str(archive), cure)
        elif not (complete.is_file() and any(folder.glob("database1/*.mat"))):
            cure = f"Fetch {UCI_URL} by other means, put the zip in {folder}, and run this again."
            _unpack(_fetch(url, cure), folder, f"The download from {url}", cure)
        write_atomic(complete, "")
    return folder


def _fetch(url: str, cure: str) -> bytes:
    print(f"Downloading {url}", file=sys.stderr)
    try:
        with urllib.request.urlopen(url, timeout=_TIMEOUT_S) as response:
            content: bytes = response.read(_MAX_BYTES + 1)
    except (OSError, ValueError, http.client.HTTPException) as error:
        reason = getattr(error, "reason", error)
        raise MyoliteError(f"uci-grasps could not be downloaded: {reason}.", cure) from None
    if len(content) > _MAX_BYTES:
        raise MyoliteError(f"{url} is far larger than the data set.", cure)
    return content


def _unpack(content: bytes, folder: Path, name: str, cure: str) -> None:
    """The set has no published checksum, so it is checked by the zip's own CRCs and its layout."""
    try:
        files = _members(content, nested=True)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
        raise MyoliteError(f"{name} is not a whole zip archive: {error}.", cure) from None
    if not any(path.startswith("database1/") for path in files):
        raise MyoliteError(f"{name} has no .mat files in a folder 'Database 1'.", cure)
    for path, data in files.items():
        write_atomic(folder / path, data)


def _members(content: bytes, nested: bool) -> dict[str, bytes]:
    files = {}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MAX_BYTES:
            raise zipfile.BadZipFile("it unpacks to far more than the data set")
        for member in archive.infolist():
            # Only the last two parts of a name are used, so nothing lands outside the cache.
            path = PurePosixPath(member.filename.replace("\\", "/"))
            database = _FOLDERS.get(path.parent.name.casefold().replace("_", " "))
            if database and path.suffix == ".mat" and path.stem.replace("_", "").isalnum():
                files[f"{database}/{path.name}"] = archive.read(member)
            elif nested and path.suffix == ".zip":
                files |= _members(archive.read(member), nested=False)
    return files
