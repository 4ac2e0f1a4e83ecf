"""Builds the TFLite Micro engine for the emulator, from the library that the boards depend on."""

import hashlib
import os
import subprocess
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from myolite.device.build import C_FLAGS, M4_FLAGS
from myolite.device.profiling.trace import arm_tool
from myolite.errors import MyoliteError
from myolite.resources import FIRMWARE_DIR
from myolite.tflite.graph import Graph
from myolite.tflite.library import LIBRARY
from platformdirs import user_cache_path

INSTALL_COMMAND = "pio pkg install -d firmware -e nano33ble"
LINK_FLAGS = ("-DMYO_ENGINE_TFLM", "-Wl,--wrap=DebugLog", "-lm")

_MARK = Path("src", "tensorflow", "lite", "micro", "micro_interpreter.h")
_FLAGS = (
    *M4_FLAGS,
    *(flag for flag in C_FLAGS if not flag.startswith(("-std", "-W"))),
    "-DARDUINO",  # with it the library selects CMSIS-NN
    "-DARDUINO_EXCLUDE_CODE",
)
_CPP_FLAGS = ("-std=gnu++14", "-fno-rtti", "-fno-exceptions", "-fno-threadsafe-statics")
_UNUSED = ("experimental", "test_", "mock_", "fake_", "recording_", "all_ops", "micro_time")
# A kernel's files are named for its operator, but for these.
_KERNEL_FILES = {
    "AVERAGE_POOL_2D": ("pooling",),
    "CONV_2D": ("conv",),
    "DEPTHWISE_CONV_2D": ("depthwise_conv", "conv"),
    "MAX_POOL_2D": ("pooling",),
    "UNIDIRECTIONAL_SEQUENCE_LSTM": ("unidirectional_sequence_lstm", "lstm_eval"),
}


def find_library(named: Path | None) -> Path | None:
    """The folder that the user named, or else the one that PlatformIO installed, if any."""
    if named is None:
        installed = sorted(FIRMWARE_DIR.glob(f".pio/libdeps/*/*/{_MARK.as_posix()}"))
        return installed[0].parents[len(_MARK.parts) - 1] if installed else None
    if not (named / _MARK).is_file():
        raise MyoliteError(
            f"{named} is not the TFLite Micro library: it has no {_MARK}.",
            f"Name the folder of {LIBRARY}, or install it with: {INSTALL_COMMAND}",
        )
    return named


def build_engine(library: Path, graph: Graph, folder: Path) -> list[Path]:
    """What to link for the model in `folder`. The library's objects are cached."""
    root = library.resolve() / "src"
    cache = user_cache_path("myolite") / "tflm" / _fingerprint(root)
    cache.mkdir(parents=True, exist_ok=True)

    def cached(source: Path) -> Path:
        built = cache / ("-".join(source.relative_to(root).parts) + ".o")
        if not built.exists():
            _compile(source, built.with_suffix(f".{os.getpid()}"), root).replace(built)
        return built

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        objects = list(pool.map(cached, _sources(root, graph)))
    archive = folder / "libtflm.a"
    _run([arm_tool("ar"), "rcs", str(archive), *map(str, objects)])
    source = Path(__file__).with_name("tflm_engine.cpp")
    engine = _compile(source, folder / "tflm_engine.o", root, "-DMYO_ENGINE_TFLM", f"-I{folder}")
    return [engine, folder / "model" / "model_data.c", archive]


def _sources(root: Path, graph: Graph) -> list[Path]:
    kernels = {"kernel_util", "micro_tensor_utils"}
    for op in graph.ops:
        kernels.update(_KERNEL_FILES.get(op.kind, [op.kind.lower()]))

    def needed(source: Path) -> bool:
        path = source.relative_to(root).as_posix()
        if "micro/kernels/" in path:
            return source.stem.removesuffix("_common") in kernels
        return not any(part in path for part in _UNUSED)

    found = [*root.glob("tensorflow/**/*.cpp"), *root.glob("third_party/cmsis_nn/**/*.c")]
    return sorted(filter(needed, found))


def _fingerprint(root: Path) -> str:
    digest = hashlib.sha256(repr([_FLAGS, _CPP_FLAGS, _run([arm_tool("gcc"), "-v"])]).encode())
    for file in sorted(root.rglob("*.[ch]*")):
        digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


def _compile(source: Path, built: Path, root: Path, *more: str) -> Path:
    tool = [arm_tool("gcc")] if source.suffix == ".c" else [arm_tool("g++"), *_CPP_FLAGS]
    _run([*tool, *_FLAGS, *more, "-isystem", str(root), "-c", str(source), "-o", str(built)])
    return built


def _run(command: Sequence[str]) -> str:
    result = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if result.returncode:
        raise MyoliteError(
            f"TFLite Micro could not be built:\n{result.stderr[:4000]}",
            f"It needs {LIBRARY} and Arm's C++ library (Debian: libstdc++-arm-none-eabi-newlib).",
        )
    return result.stderr
