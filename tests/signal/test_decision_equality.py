"""The C decision rule and onset detector against the Python ones."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from myolite.resources import FIRMWARE_DIR
from myolite.signal.decision import DecisionRule, State, binary_codes, hop_levels
from myolite.signal.frontend import FrontEnd
from myolite.signal.onset import OnsetDetector, rectify
from pydantic import TypeAdapter

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
FRAME_SAMPLES, FRAMES = 4, 6


def restless_signal(rng, channels, envelope, peak):
    """Stretches of rest, contraction and rails, of every length."""
    stretches = []
    for _ in range(120):
        shape = (int(rng.integers(1, 160)), channels)
        size = rng.choice([0.002, 0.002, 0.1, 0.5]) * peak
        stretch = rng.normal(size * 2 - peak / 4, size / 8, shape) if envelope else None
        stretch = rng.normal(peak / 10, size, shape) if stretch is None else stretch
        if rng.random() < 0.08:
            stretch[:, rng.integers(channels)] = rng.choice([-2, 2]) * peak
        stretches.append(stretch)
    return np.clip(np.concatenate(stretches), -peak - 1, peak).astype(np.int16)


def build(folder, rule, frontend):
    shutil.copytree(FIRMWARE_DIR / "src" / "core", folder / "core")
    (folder / "model").mkdir()
    (folder / "model" / "decision_config.h").write_text(rule.c_header())
    (folder / "model" / "frontend_config.h").write_text(frontend.c_header())
    constants = {
        "MYO_HAS_MODEL": 1,
        "MYO_WINDOW_SAMPLES": rule.window_samples,
        "MYO_HOP_SAMPLES": rule.hop_samples,
        "MYO_WINDOW_FRAMES": FRAMES,
        "MYO_OUTPUT_COUNT": rule.code_bits or rule.classes,
        "MYO_CLASS_COUNT": rule.classes,
        "MYO_MAX_CLASSES": rule.classes,
        "MYO_TEACHABLE": 0,
        "myo_class_names": "((const char *const *)0)",
        "INPUT_BYTES": FRAMES * frontend.width,
    }
    lines = [f"#define {name} {value}\n" for name, value in constants.items()]
    (folder / "model" / "model.h").write_text("".join(lines))
    sources = [
        folder / "core" / f"{name}.c" for name in ("decision", "onset", "frontend", "lesson")
    ]
    flags = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Werror"]
    flags += ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    harness = Path(__file__).with_name("decision_harness.c")
    program = folder / "harness"
    subprocess.run(["cc", *flags, "-I", folder, harness, *sources, "-o", program], check=True)
    return program


@pytest.mark.parametrize(
    ("channels", "classes", "coded", "rest", "envelope", "triggered", "peak"),
    [
        (1, 2, False, -1, False, False, 2047),
        (3, 6, False, 2, False, False, 32767),
        (16, 13, False, 12, True, False, 32767),
        (2, 5, True, -1, True, False, 127),
        (4, 4, True, -1, False, True, 32767),
        (10, 3, False, 0, True, True, 2047),
    ],
)
def test_c_and_python_agree(tmp_path, channels, classes, coded, rest, envelope, triggered, peak):
    rng = np.random.default_rng(channels)
    samples = restless_signal(rng, channels, envelope, peak)
    ones, zeros = (1,) * channels, (0,) * channels
    frontend = FrontEnd(channels, ("mav",), FRAME_SAMPLES, 8, "log", zeros, ones, zeros, ones, 6)
    window, hop = frontend.window_samples(FRAMES), FRAME_SAMPLES * int(rng.integers(1, 4))
    ends = np.arange(window, len(samples) + 1, hop)
    detector = None
    if triggered:
        taps = 0 if envelope else 15
        limits = tuple(int(np.percentile(rectify(c, taps), 60)) * 5 for c in samples.T)
        detector = OnsetDetector(taps, 5, 24, 21, 18, window, 3, limits)
    gate = int(np.median(hop_levels(samples, ends, envelope)))
    rule = DecisionRule(
        classes=classes,
        code_bits=binary_codes(classes).shape[1] if coded else 0,
        rest_class=rest,
        window_samples=window,
        hop_samples=hop,
        envelope=envelope,
        gate_hops=int(rng.integers(1, 5)),
        gate_open=gate,
        gate_close=gate - abs(gate) // 3,
        rail_lows=(-peak,) * channels,
        rail_highs=(peak,) * channels,
        rail_step=peak // 128,
        rail_samples=9,
        vote_hops=1 if triggered else int(rng.integers(2, 6)),
        enter=170,
        hold=110,
        switch=170 if triggered else 210,
        veto=60,
        onset=detector,
    )
    stored = TypeAdapter(DecisionRule)
    assert stored.validate_json(stored.dump_json(rule)) == rule
    # Few distinct values make ties and exact thresholds common.
    steps = [-128, -128, -128, -19, -18, 0, 41, 42, 127]
    scores = rng.choice(steps, (len(ends), rule.code_bits or classes)).astype(np.int8)
    scores = scores[np.arange(len(ends)) // 4]
    samples.tofile(tmp_path / "samples")
    scores.tofile(tmp_path / "scores")

    command = [build(tmp_path, rule, frontend), tmp_path / "samples", tmp_path / "scores"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    rows = [list(map(int, line.split())) for line in printed.splitlines()]

    verdicts = rule.decide(samples, scores)
    expected = np.column_stack([verdicts.gestures, verdicts.confidences, verdicts.states])
    np.testing.assert_array_equal([row[:3] for row in rows], expected)
    assert set(verdicts.states) == set(State) - {State.UNKNOWN}
    if detector:
        found = [c for c in detector.contractions(samples) if c.detected < ends[-1]]
        assert len(found) > 10
        assert {hop: row[3:] for hop, row in enumerate(rows) if row[3:]} == {
            np.searchsorted(ends, c.detected + 1): frontend.apply(
                samples[c.window_start : c.window_start + window]
            )
            .ravel()
            .tolist()
            for c in found
        }
