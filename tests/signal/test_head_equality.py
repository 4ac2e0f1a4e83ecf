"""The C levels, learning and head against the Python ones, and against TFLite Micro."""

import shutil
import struct
import subprocess
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from myolite.errors import MyoliteError
from myolite.export.head_sources import head_sources
from myolite.resources import FIRMWARE_DIR
from myolite.signal.decision import DecisionRule, State, Verdicts
from myolite.signal.decision_fit import DecisionSettings
from myolite.signal.fitting import unfitted_frontend
from myolite.signal.head_fit import head_with
from myolite.signal.learning import Draft
from myolite.signal.lesson import Gesture, Lesson
from myolite.signal.levels import Meter
from myolite.tflite.edit import pooling_model, with_int8_head
from myolite.tflite.graph import read_graph
from myolite.tflite.interpreter import is_exact, run_int8

WINDOW, HOP, ROOM = 43, 8, 7
OK, MALFORMED, LATER_VERSION, OTHER_MODEL, TOO_MANY, EMPTY, RAILED = range(7)


def first_lesson(channels, size):
    old = Gesture("old", 50, 9000, 700, (90,) * channels, (2000,) * 3 * channels, (16000,) * size)
    return Lesson("0123456789abcdef", -1, 50, 45, (old,))


class Rig:
    """A random head, and the firmware's files for it under the sanitizers."""

    def __init__(self, folder, channels, size, deviation, envelope):
        self.rng = rng = np.random.default_rng(channels)
        rails = (0,) * channels
        rule = DecisionRule(1, 0, -1, WINDOW, HOP, envelope, 1, 50, 45, rails, rails, 0, 4, 1, 9, 9)
        offsets, knees = rng.integers(-3000, 3000, channels), rng.integers(1, 99, 3 * channels)
        meter = Meter(4, HOP, tuple(offsets.tolist()), tuple(knees.tolist()))
        scatters = [
            np.cov(rng.normal(0, 1, (n, 2 * n))) + 0.1 * np.eye(n) for n in (3 * channels, size)
        ]
        scatters[1] *= deviation**2
        self.head = head_with(DecisionSettings(), rule, meter, *scatters, 2 * channels, 3)
        self.lesson, self.size, self.channels = first_lesson(channels, size), size, channels
        self.model = pooling_model(1, size, float(np.float32(rng.uniform(0.01, 0.2))))
        constants = {"HAS_MODEL": 1, "TEACHABLE": 1, "CLASS_COUNT": 1, "MAX_CLASSES": ROOM}
        constants |= {"EMBEDDING_SIZE": size, "WINDOW_SAMPLES": WINDOW, "HOP_SAMPLES": HOP}
        header = '#pragma once\n#include "frontend_config.h"\n'
        header += "".join(f"#define MYO_{name} {value}\n" for name, value in constants.items())
        files = head_sources(self.head, self.lesson, read_graph(self.model)) | {
            "model.h": header + "extern const char *const myo_class_names[1];\n",
            "decision_config.h": rule.c_header(),
            "frontend_config.h": unfitted_frontend(channels, ("mav",), 1, 0, "log").c_header(),
        }
        shutil.copytree(FIRMWARE_DIR / "src" / "core", folder / "core")
        (folder / "model").mkdir()
        for name, text in files.items():
            (folder / "model" / name).write_text(text)
        sources = [f"core/{name}.c" for name in ("head", "lesson", "levels")]
        sources += ["model/head_tables.c", Path(__file__).with_name("head_harness.c")]
        flags = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Werror", "-I."]
        flags += ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
        subprocess.run(["cc", *flags, *sources, "-o", "harness"], check=True, cwd=folder)
        self.program = folder / "harness"

    def ask(self, commands):
        script = b"".join(c.encode() + struct.pack("<I", len(more)) + more for c, more in commands)
        done = subprocess.run([self.program], input=script, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()
        return [list(map(int, line.split())) for line in done.stdout.splitlines()]

    def hops(self, kind, count, apart):
        """Embeddings and levels that scatter about a centre of the kind's own."""
        own, shape = np.random.default_rng(kind), (count, 3 * self.channels)
        noise = self.rng.normal(0, apart / 3, (count, self.size))
        embeddings = np.clip(own.normal(0, apart, self.size) + noise, -128, 127).astype(np.int8)
        octaves = own.uniform(3, 19, shape[1]) + self.rng.normal(0, 0.5, shape)
        return embeddings, np.minimum(2**octaves, 2**21).astype(np.int64)


def hop_commands(letter, embeddings, levels, numbers):
    rows = zip(embeddings, np.c_[levels, numbers].astype("<i4"), strict=True)
    return [(letter, words.tobytes() + embedding.tobytes()) for embedding, words in rows]


@pytest.fixture(
    scope="module", params=[(1, 5, 0.7, True), (3, 64, 4, False), (16, 127, 30, False)], ids=str
)
def rig(request, tmp_path_factory):
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    return Rig(tmp_path_factory.mktemp("head"), *request.param)


@pytest.mark.parametrize("peak", [3, 32767])
def test_the_levels_agree(rig, peak):
    samples = rig.rng.choice([-peak - 1, 0, 1, peak], (WINDOW + 9 * HOP, rig.channels))
    ends = np.arange(WINDOW, len(samples) + 1, HOP)
    answers = rig.ask([("m", samples[:end].astype("<i2").tobytes()) for end in ends])
    assert answers == rig.head.meter.levels(samples, ends).tolist()


@pytest.mark.parametrize("apart", [0, 2, 12, 90, 900])
def test_the_same_takes_give_the_same_lesson_scores_and_verdicts(rig, apart):
    draft, commands = Draft(rig.head, rig.lesson), []
    names = ["old", "rest", "fist", "拳" * 21, "open"]
    for kind in (2, 1, 3, 2, 4, 1, 0, 2):
        embeddings, levels = rig.hops(kind, int(rig.rng.integers(1, 40)), apart)
        railed = np.arange(len(levels)) % 5 == 4
        assert not draft.add(names[kind], kind == 1, embeddings, levels, railed)
        begin = ("b", bytes([kind == 1]) + names[kind].encode())
        commands += [begin, *hop_commands("h", embeddings, levels, railed), ("e", b"")]
    lesson = draft.kept()
    assert rig.lesson.parsed(lesson.to_bytes(), "it") == lesson
    kinds = [names.index(name) for name in lesson.classes]
    embeddings, levels = map(
        np.concatenate, zip(*(rig.hops(k, 30, apart) for k in kinds), strict=True)
    )
    chosen = np.repeat(np.arange(5), 30)
    chosen[::3] = rig.rng.integers(0, 5, 50)
    between = (embeddings[::2].astype(int) + embeddings[::-2]) // 2
    embeddings[::2] = between
    answers = rig.ask([*commands, ("k", b""), *hop_commands("j", embeddings, levels, chosen)])

    assert bytes(answers[len(commands)]) == lesson.to_bytes()
    theirs = np.array(answers[len(commands) + 1 :])
    elected = Verdicts(chosen, *np.outer([9, State.ACTIVE, 0], np.ones(150)).astype(np.uint8))
    ours = rig.head.judged(lesson, levels, elected)
    np.testing.assert_array_equal(theirs[:, :4].T, list(vars(ours).values()))
    assert {State.ACTIVE, State.UNKNOWN} == set(ours.states)
    if not is_exact():
        pytest.skip("only TFLite Micro is byte-equal to the device")
    model = with_int8_head(rig.model, *rig.head.dense(lesson))
    np.testing.assert_array_equal(theirs[:, 4:], run_int8(model, embeddings))


def test_a_refused_take_or_lesson_changes_nothing(rig):
    embeddings, levels = rig.hops(1, 9, 9)
    railed, begin, end = np.arange(9) < 5, ("b", b"\0new"), ("e", b"")
    good = rig.lesson.to_bytes()
    crowded = replace(rig.lesson, gestures=rig.lesson.gestures * (ROOM + 1)).to_bytes()
    cases = [
        ([begin, end], EMPTY),
        ([begin, *hop_commands("h", embeddings, 0 * levels, 0 * railed), end], EMPTY),
        ([begin, *hop_commands("h", embeddings, levels, railed), end], RAILED),
        ([("b", b"\0" + 65 * b"x")], MALFORMED),
        ([("u", good[:-1])], MALFORMED),
        ([("u", b"\2" + good[1:])], LATER_VERSION),
        ([("u", good[:4] + b"x" + good[5:])], OTHER_MODEL),
        ([("u", crowded)], TOO_MANY),
    ]
    for commands, status in cases:
        *_, refusal, lesson = rig.ask([*commands, ("k", b"")])
        assert (refusal, bytes(lesson)) == ([status], good)
    draft = Draft(rig.head, rig.lesson)
    assert draft.add("new", False, embeddings, 0 * levels, np.zeros(9, bool)) == "is flat"
    assert "rail" in draft.add("new", False, embeddings, levels, railed)


@given(st.lists(st.tuples(st.integers(0, 129), st.binary(max_size=4)), max_size=3))
def test_a_damaged_lesson_is_read_or_refused_with_a_cure(edits):
    lesson = first_lesson(2, 5)
    content = bytearray(lesson.to_bytes())
    for place, more in edits:
        content[place : place + 2] = more
    with suppress(MyoliteError):
        read = lesson.parsed(bytes(content), "it")
        assert len(read.to_bytes()) == len(content) and read.network == lesson.network
