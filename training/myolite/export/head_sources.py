"""The part of the firmware's src/model/ that lets it learn: the head, and the model's lesson."""

from myolite.export.c_text import c_bytes, c_defines, c_file, c_linkage, c_list
from myolite.export.compiler.fixed_point import softmax_exponentials
from myolite.signal.head import MAX_STRIDE, Head
from myolite.signal.learning import MAX_TAKE_HOPS, PEAK_BITS
from myolite.signal.lesson import EMBEDDING_ONE, MAX_CLASSES, Lesson
from myolite.tflite.edit import embedding_of, logit_scale
from myolite.tflite.graph import Graph

SPARE_CLASSES = 4
LEAST_CLASSES = 10
_STORED_BYTES = 8000  # two pages of flash, less the headers


def class_room(lesson: Lesson) -> int:
    """How many classes the firmware has room for. Each takes RAM, used or not."""
    own = len(lesson.gestures)
    wanted = max(own + SPARE_CLASSES, LEAST_CLASSES)
    return max(min(wanted, _STORED_BYTES // lesson.class_bytes, MAX_CLASSES), own)


def head_sources(head: Head, lesson: Lesson, graph: Graph) -> dict[str, str]:
    embedding = embedding_of(graph)
    assert embedding
    exponentials, own = softmax_exponentials(logit_scale(embedding), 1), lesson.to_bytes()
    constants = {
        "LEVEL_HOPS": head.meter.hops,
        "LEVEL_OFFSETS": "{" + ", ".join(map(str, head.meter.offsets)) + "}",
        "LEVEL_KNEES": "{" + ", ".join(map(str, head.meter.knees)) + "}",
        "LEVEL_WHITENING_SHIFT": head.level_whitening.shift,
        "EMBEDDING_WHITENING_SHIFT": head.embedding_whitening.shift,
        "EMBEDDING_ONE": EMBEDDING_ONE,
        "EXPONENTIAL_COUNT": len(exponentials),
        "MAX_STRIDE": MAX_STRIDE,
        "MAX_TAKE_HOPS": MAX_TAKE_HOPS,
        "PEAK_BITS": PEAK_BITS,
        "TAUGHT_LIMIT": head.taught_limit,
        "GATE_BASE": f"({head.gate_base})",
        "GATE_SHARE": head.gate_shares[0],
        "GATE_REST_SHARE": head.gate_shares[1],
    }
    triangles = {"level": head.level_whitening, "embedding": head.embedding_whitening}
    tables = {
        f"int16_t myo_{name}_whitening[{len(triangle.values)}]": c_list(triangle.values, 12)
        for name, triangle in triangles.items()
    }
    tables["int32_t myo_exponentials[MYO_EXPONENTIAL_COUNT]"] = c_list(exponentials, 8)
    tables[f"uint8_t myo_own_lesson[{len(own)}]"] = c_bytes(own)
    declarations = c_linkage("\n".join(f"extern const {name};" for name in tables))
    definitions = (f"const {name} = {values};" for name, values in tables.items())
    return {
        "head_config.h": c_file(
            "#pragma once", "#include <stdint.h>", c_defines(constants), declarations
        ),
        "head_tables.c": c_file('#include "head_config.h"', *definitions),
    }
