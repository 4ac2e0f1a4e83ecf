"""The files of an export, laid out as a PlatformIO project or as an Arduino library."""

from importlib.metadata import version
from pathlib import Path

from myolite.boards import Board, Boards
from myolite.errors import MyoliteError
from myolite.export import platformio_ini
from myolite.export.model_sources import ModelSources
from myolite.export.project_files import GENERATED
from myolite.resources import FIRMWARE_DIR, LICENSE_FILE
from myolite.tflite.library import LIBRARY

USER_FILE = "src/on_gesture.cpp"
SKETCH = "examples/Gestures/Gestures.ino"
_SIMULATED = "src/drivers/simulated/"
_SOURCE_SUFFIXES = {".c", ".cpp", ".h", ".ini", ".ino", ".json", ".ld", ".py"}


def platformio_project(
    out: Path, boards: Boards, environment: str, sources: ModelSources, more: dict[str, str]
) -> dict[str, bytes]:
    """Once platformio.ini exists it stays as it is, and its default is changed from outside."""
    files = _shipped(platformio_ini.FILE, "examples", "myolite-emulator", "src")
    shipped_ini = files[platformio_ini.FILE].decode()
    default = platformio_ini.default_in(out / platformio_ini.FILE)
    default = default or environment.removesuffix("_compiled")
    files[platformio_ini.FILE] = platformio_ini.with_default(shipped_ini, default).encode()
    overrides = platformio_ini.overrides(
        shipped_ini, boards, None if default == environment else environment
    )
    return files | _generated(sources.files | more | {platformio_ini.OVERRIDES_FILE: overrides})


def arduino_library(
    board: Board, name: str, sources: ModelSources, more: dict[str, str]
) -> dict[str, bytes]:
    """The compiled engine needs no other library, so it is used whenever it can be."""
    if board.adc is None:
        raise MyoliteError(
            f"the Arduino IDE cannot build for {name}.", "Choose a real --board, or PlatformIO."
        )
    tflm = sources.compile_error is not None
    engine = "src/engines/tflm" if tflm else "src/engines/compiled"
    files = _shipped("src/Myolite.h", "src/core", engine, "src/boards/arduino")
    files |= _shipped(f"src/boards/{board.family}", "src/drivers")
    files = {name: content for name, content in files.items() if not name.startswith(_SIMULATED)}
    for part, example in _shipped("examples").items():
        sketch = "Gesture" + Path(part).stem.title()
        files[f"examples/{sketch}/{sketch}.ino"] = _sketch(example)
    files[SKETCH] = _sketch((FIRMWARE_DIR / USER_FILE).read_bytes())
    properties = {
        "name": "Myolite",
        "version": version("myolite"),
        "author": "myolite",
        "maintainer": "myolite",
        "sentence": "Names gestures from surface EMG.",
        "paragraph": f"Exported for {name}. Export again to change the model or the board.",
        "category": "Signal Input/Output",
        "url": "",
        "license": "Apache-2.0",
        "architectures": "esp32" if board.family == "esp32" else "mbed_nano,mbed",
        "includes": "Myolite.h",
        **({"depends": LIBRARY.partition(" ")[0]} if tflm else {}),
    }
    files["library.properties"] = "".join(f"{k}={v}\n" for k, v in properties.items()).encode()
    generated = sources.files | more
    if tflm:  # the IDE passes no flags to a library
        once = "#pragma once\n"
        generated["model.h"] = generated["model.h"].replace(
            once, f"{once}\n#define MYO_ENGINE_TFLM\n"
        )
    return files | _generated(generated)


def teaching_start(user_file: str) -> dict[str, bytes]:
    """The button example, as the file that the user starts from."""
    example = (FIRMWARE_DIR / "examples" / "button.cpp").read_bytes()
    return {user_file: _sketch(example) if user_file == SKETCH else example}


def licence(out: Path) -> dict[str, bytes]:
    """Beside a licence of the user's own, ours takes another name. A checkout has it already."""
    if out.resolve() == FIRMWARE_DIR:
        return {}
    text, file = LICENSE_FILE.read_bytes(), out / "LICENSE"
    theirs = file.exists() and not (file.is_file() and file.read_bytes() == text)
    return {"LICENSE.myolite" if theirs else "LICENSE": text}


def _shipped(*parts: str) -> dict[str, bytes]:
    """The firmware's sources, without what building or exporting in place has left there."""
    paths = (p for part in parts for p in (FIRMWARE_DIR / part, *(FIRMWARE_DIR / part).rglob("*")))
    named = {path.relative_to(FIRMWARE_DIR).as_posix(): path for path in sorted(paths)}
    return {
        name: path.read_bytes()
        for name, path in named.items()
        if path.suffix in _SOURCE_SUFFIXES and not name.startswith(GENERATED)
    }


def _generated(files: dict[str, str]) -> dict[str, bytes]:
    return {GENERATED + name: text.encode() for name, text in files.items()}


def _sketch(example: bytes) -> bytes:
    """An on_gesture file, with the setup() and loop() that a PlatformIO project has in main.cpp."""
    main = (FIRMWARE_DIR / "src" / "main.cpp").read_bytes()
    functions = main[main.index(b"void setup") : main.rindex(b"#endif")].rstrip()
    return b"%b\n%b\n" % (example.replace(b'"Myolite.h"', b"<Myolite.h>"), functions)
