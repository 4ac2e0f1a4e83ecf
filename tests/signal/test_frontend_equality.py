"""The C front end gives the Python one's bytes, for any samples."""

import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from myolite.device.build import compile_program
from myolite.resources import FIRMWARE_DIR
from myolite.signal.fitting import fit_frontend, unfitted_frontend
from myolite.signal.frontend import FEATURES, MAX_FRAME_SAMPLES, MAX_HIGHPASS_SAMPLES

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")

FLAGS = ["-O0", "-Wpedantic", "-Werror"]
if sys.platform == "linux":
    FLAGS += ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]

# channels, features, frame_samples, highpass_samples, compand, the deviation it is fitted on
SETTINGS = [
    *((3, (feature,), 4, 0, "log", 300) for feature in FEATURES),
    (2, ("sample",), 1, 0, "log", 500),
    (1, ("sample",), 1, 8, "linear", 3),
    (8, ("mav", "wl", "neighbour"), 8, 4, "log", 10),
    (2, FEATURES, 1, 2, "log", 2),
    (5, FEATURES[::-1], 7, 0, "linear", 40),
    (2, FEATURES, MAX_FRAME_SAMPLES, MAX_HIGHPASS_SAMPLES, "log", 30000),
    (2, FEATURES, MAX_FRAME_SAMPLES, 0, "linear", 30000),
]


def noise(rng, deviation, *shape):
    swell = rng.lognormal(0, 1, (*shape[:-2], 1, shape[-1]))
    return np.clip(rng.normal(100, deviation * swell, shape), -32768, 32767).astype(np.int16)


def build(folder, frontend):
    shutil.copytree(FIRMWARE_DIR / "src" / "core", folder / "core")
    (folder / "model").mkdir()
    (folder / "model" / "frontend_config.h").write_text(frontend.c_header())
    (folder / "model" / "model.h").write_text("#define MYO_HAS_MODEL 1\n")
    sources = [Path(__file__).with_name("frontend_harness.c"), folder / "core" / "frontend.c"]
    return compile_program("host", sources, folder / "harness", [f"-I{folder}", *FLAGS])


def frames_from_c(program, takes):
    """Each take follows a reset."""
    records = np.concatenate([np.c_[np.arange(len(take)) == 0, take] for take in takes])
    script = records.astype(np.int16).tobytes()
    answer = subprocess.run([program], input=script, stdout=subprocess.PIPE, check=True).stdout
    return np.frombuffer(answer, np.int8)


@pytest.mark.parametrize("setting", SETTINGS, ids=str)
def test_c_gives_the_same_frames_after_each_reset(tmp_path, setting):
    *shape, deviation = setting
    frontend = replace(unfitted_frontend(*shape), band_step=shape[0] % 3 + 1)
    channels, length = frontend.channels, frontend.window_samples(4)
    training = noise(np.random.default_rng(0), deviation, 20, length, channels)
    frontend = fit_frontend(frontend, training, is_envelope=False)
    program = build(tmp_path, frontend)
    counts = st.sampled_from([-32768, 32767, 0]) | st.integers(-32768, 32767)
    patterns = st.lists(st.tuples(*[counts] * channels), min_size=1, max_size=6)
    seen = set()

    @settings(max_examples=12)
    @given(patterns, st.integers(0, 2**32), st.integers(0, frontend.frame_samples - 1))
    def check(pattern, seed, unfinished):
        rails = [[-32768, 32767], [32767, -32768]]
        takes = [
            np.resize(np.array(pattern, np.int16), (length + unfinished, channels)),
            np.resize(np.tile(np.int16(rails), channels)[:, :channels], (length, channels)),
            *noise(np.random.default_rng(seed), deviation, 6, length, channels),
        ]
        expected = np.concatenate([frontend.apply(take).ravel() for take in takes])
        np.testing.assert_array_equal(frames_from_c(program, takes), expected)
        seen.update(expected.tolist())

    check()
    assert len(seen) > 30, "these samples only saturate the front end"
