"""A .tflite as C: the aligned array, its hash, and a resolver with exactly its operators."""

import hashlib
from pathlib import Path

from myolite.errors import MyoliteError
from myolite.export.c_text import (
    c_bytes,
    c_defines,
    c_file,
    c_linkage,
    check_c_name,
    write_generated,
)
from myolite.tflite.graph import Graph
from myolite.tflite.library import LIBRARY, all_ops, int8_registration, resolver_method

_RESOLVER_INCLUDE = '#include "tensorflow/lite/micro/micro_mutable_op_resolver.h"'


def array_definition(model: bytes, symbol: str) -> str:
    return (
        "/* TFLite Micro reads the weights in place, and faults if they are not aligned. */\n"
        f"const unsigned char {symbol}[{len(model)}] __attribute__((aligned(16))) = "
        f"{c_bytes(model)};"
    )


def resolver_definition(graph: Graph, prefix: str) -> str:
    """C++ for the type `prefix`_resolver_t and the function `prefix`_add_operators."""
    methods = {op.kind: resolver_method(op) for op in all_ops(graph)}
    if missing := [kind for kind, method in methods.items() if method is None]:
        raise MyoliteError(
            f"{graph.name} needs {', '.join(missing)}, which {LIBRARY} lacks, so it has no "
            "resolver.",
            "Replace those layers; 'myolite check' says more.",
        )
    calls = [
        f"resolver.{method}({int8_registration(all_ops(graph), kind)}) == kTfLiteOk"
        for kind, method in methods.items()
    ]
    body = " &&\n           ".join(calls or ["resolver.GetRegistrationLength() == 0"])
    return (
        f"{_RESOLVER_INCLUDE}\n\n"
        f"typedef tflite::MicroMutableOpResolver<{max(len(calls), 1)}> {prefix}_resolver_t;\n\n"
        f"inline bool {prefix}_add_operators({prefix}_resolver_t &resolver) {{\n"
        f"    return {body};\n}}"
    )


def _files(model: bytes, graph: Graph, arena_bytes: int, name: str) -> dict[str, str]:
    """NAME_data.c, NAME_data.h and NAME_resolver.h, for a project of the user's own."""
    check_c_name(name)
    constants = {
        "BYTES": len(model),
        "ARENA_BYTES": f"{arena_bytes} /* align the arena to 16 bytes too */",
        "SHA256": f'"{hashlib.sha256(model).hexdigest()}"',
    }
    declaration = f"extern const unsigned char {name}_data[{len(model)}];"
    return {
        f"{name}_data.h": c_file(
            "#pragma once", c_defines(constants, f"{name.upper()}_"), c_linkage(declaration)
        ),
        f"{name}_data.c": c_file(
            f'#include "{name}_data.h"', array_definition(model, f"{name}_data")
        ),
        f"{name}_resolver.h": c_file("#pragma once", resolver_definition(graph, name)),
    }


def write_c_array(
    model: bytes, graph: Graph, arena_bytes: int, name: str, folder: Path
) -> list[Path]:
    return write_generated(folder, _files(model, graph, arena_bytes, name))


def c_array_header(model: bytes, graph: Graph, arena_bytes: int, name: str) -> str:
    """All of it as one file, to be included once."""
    files = _files(model, graph, arena_bytes, name)
    return "\n".join(
        [
            files[f"{name}_data.h"],
            array_definition(model, f"{name}_data"),
            "\n#ifdef __cplusplus",
            resolver_definition(graph, name),
            "#endif\n",
        ]
    )
