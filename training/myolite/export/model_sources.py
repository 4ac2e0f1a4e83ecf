"""The firmware's src/model/: all that depends on a run or on a board."""

import hashlib
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from myolite.atomic import write_atomic
from myolite.boards import Boards, load_boards
from myolite.errors import MyoliteError
from myolite.export.board_config import default_board_config
from myolite.export.c_array import array_definition, resolver_definition
from myolite.export.c_text import c_bytes, c_defines, c_file, c_linkage, c_list, c_string
from myolite.export.compiler import Compiled, compile_model
from myolite.export.head_sources import class_room, head_sources
from myolite.run import MODEL_FILE, Run
from myolite.tflite.check import check_model
from myolite.tflite.graph import Graph, read_graph
from myolite.tflite.interpreter import run_int8

_DECLARATIONS = """\
extern const char *const myo_class_names[MYO_CLASS_COUNT];
extern const uint8_t myo_model_sha256[32];

/* A held-out window of raw samples, and what the desktop answers for it. */
extern const int16_t myo_golden_window[MYO_WINDOW_SAMPLES * MYO_CHANNELS];
extern const int8_t myo_golden_scores[MYO_OUTPUT_COUNT];

#ifdef MYO_ENGINE_TFLM
extern const unsigned char myo_model_data[MYO_MODEL_BYTES];
#endif"""
_MODEL_ONLY = (
    "resolver.h",
    "compiled_model.h",
    "frontend_config.h",
    "decision_config.h",
    "head_config.h",
)


@dataclass(frozen=True)
class ModelSources:
    """files: text by name. compiled: None with no model, or when `compile_error` says why."""

    files: dict[str, str]
    compiled: Compiled | None = None
    compile_error: MyoliteError | None = None


def write_model_sources(
    run: Run | None, folder: Path, *, rate_hz: float = 0, channels: int = 0
) -> ModelSources:
    """With no run, the firmware is a recorder of `channels` at `rate_hz`."""
    boards = load_boards()
    if run is None:
        sources = recorder_sources(rate_hz, channels)
    else:
        sources, rate_hz, channels = model_sources(run, boards), run.rate_hz, run.channels
    config = default_board_config(run, rate_hz, channels)
    for name, text in (sources.files | {"board_config.h": config}).items():
        write_atomic(folder / name, text)
    return sources


def recorder_sources(rate_hz: float, channels: int) -> ModelSources:
    constants = {
        "HAS_MODEL": 0,
        "TEACHABLE": 0,
        "SIMULATED": 0,
        "CLASS_COUNT": 0,
        "CHANNELS": channels,
        "RATE_MILLIHZ": f"{round(1000 * rate_hz)}u",
    }
    note = "/* A recorder has no model. */"
    files = {name: c_file(note) for name in _MODEL_ONLY}
    files |= {
        name: c_file(note, '#include "model.h"')
        for name in ("model.c", "model_data.c", "head_tables.c")
    }
    files["model.h"] = c_file("#pragma once", "#include <stdint.h>", c_defines(constants))
    return ModelSources(files)


def model_sources(run: Run, boards: Boards) -> ModelSources:
    model, name = run.model_bytes(), str(run.path / MODEL_FILE)
    verdict = check_model(model, name, None, boards)
    verdict.refuse()
    graph = read_graph(model, name)
    array = array_definition(model, "myo_model_data")
    files = {
        "model.h": _header(run, graph, verdict.arena_bytes),
        "model.c": _tables(run, model),
        "model_data.c": c_file('#include "model.h"', "#ifdef MYO_ENGINE_TFLM", array, "#endif"),
        "resolver.h": c_file("#pragma once", resolver_definition(graph, "myo")),
        "frontend_config.h": run.frontend.c_header(),
        "decision_config.h": run.rule.c_header(),
    }
    head, lesson = run.quantized().head, run.quantized().lesson
    if head and lesson:
        files |= head_sources(head, lesson, graph)
    else:
        note = "/* This model cannot be taught. */"
        files |= {"head_config.h": c_file(note), "head_tables.c": c_file('#include "model.h"')}
    try:
        compiled = compile_model(model, run.hop_frames, name, embedding=head is not None)
    except MyoliteError as error:
        stop = f"#error {c_string(error.cause + ' Build with the TFLite Micro engine.')}"
        return ModelSources(files | {"compiled_model.h": c_file(stop)}, compile_error=error)
    return ModelSources(files | compiled.files, compiled)


def _header(run: Run, graph: Graph, arena_bytes: int) -> str:
    lesson = run.quantized().lesson
    constants = {
        "HAS_MODEL": 1,
        "TEACHABLE": int(lesson is not None),
        "MAX_CLASSES": class_room(lesson) if lesson else len(run.classes),
        "EMBEDDING_SIZE": len(lesson.gestures[0].embedding) if lesson else 0,
        "SIMULATED": int(run.simulated),
        "CLASS_COUNT": len(run.classes),
        "OUTPUT_COUNT": run.expected_outputs().shape[1],
        "RATE_MILLIHZ": f"{round(1000 * run.rate_hz)}u",
        "WINDOW_FRAMES": run.window_frames,
        "HOP_FRAMES": run.hop_frames,
        "WINDOW_SAMPLES": run.window_samples,
        "HOP_SAMPLES": run.hop_samples,
        "MODEL_BYTES": graph.file_bytes,
        "MODEL_KEEPS_STATE": int(any(tensor.variable for tensor in graph.tensors)),
        "ARENA_BYTES": arena_bytes,
        "GOLDEN_TOLERANCE_STEPS": run.quantized().tolerance_steps,
    }
    includes = '#include <stdint.h>\n\n#include "frontend_config.h"'
    return c_file("#pragma once", includes, c_defines(constants), c_linkage(_DECLARATIONS))


def _tables(run: Run, model: bytes) -> str:
    expected = run.expected_outputs()
    # A sure answer saturates, and would stay the same after many a fault. Take the least sure.
    golden = int(np.argmin(expected.max(axis=1)))
    (window,) = replace(run.windows("test"), samples=run.corpus().samples).raw(
        slice(golden, golden + 1)
    )
    scores = expected[golden]
    if run.frontend.filter:  # the self-test starts from a reset, where a held-out window did not
        (scores,) = run_int8(model, run.frontend.apply(run.frontend.filtered(window))[None])
    tables = {
        "char *const myo_class_names[MYO_CLASS_COUNT]": c_list(map(c_string, run.classes), 1),
        "uint8_t myo_model_sha256[32]": c_bytes(hashlib.sha256(model).digest()),
        "int16_t myo_golden_window[MYO_WINDOW_SAMPLES * MYO_CHANNELS]": c_list(window.flat, 12),
        "int8_t myo_golden_scores[MYO_OUTPUT_COUNT]": c_list(scores, 12),
    }
    return c_file('#include "model.h"', *(f"const {k} = {v};" for k, v in tables.items()))
