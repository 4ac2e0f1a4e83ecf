"""examples/button.cpp on the emulated Cortex-M4, on firmware that has never been trained."""

import shutil
import subprocess
import time
from dataclasses import replace

import numpy as np
import pytest
from myolite.data.load import load_dataset
from myolite.device.build import M4_FLAGS, compiler, has_m4_tools
from myolite.device.emulator import build_firmware, start_firmware, write_sources
from myolite.device.link import connect
from myolite.device.playback import Tape, make_tape
from myolite.device.protocol import Decision
from myolite.device.rig import Rig
from myolite.resources import FIRMWARE_DIR
from myolite.steps.untrained import untrained_run

pytestmark = pytest.mark.skipif(
    not (has_m4_tools() and shutil.which("arm-none-eabi-g++")), reason="needs Arm's GCC and QEMU"
)

NAMES = ("rest", "one", "two", "three")
GESTURES = ("rest", "fist", "open", "pinch")
TEACH, FORGET = (1, 4), (1, 10)
TAUGHT_BY_S = 36
SPEED = 40


@pytest.fixture(scope="module")
def blank(tmp_path_factory):
    return untrained_run(tmp_path_factory.mktemp("blank") / "run", 200, 8)


@pytest.fixture(scope="module")
def firmware(blank):
    source = blank.path.with_name("src")
    write_sources(source, blank, 0, 0)
    flags = [*M4_FLAGS, "-std=c++11", "-fno-exceptions", "-Wall", "-Wextra", "-Werror"]
    example, built = FIRMWARE_DIR / "examples" / "button.cpp", source / "button.o"
    subprocess.run([*compiler("m4"), *flags, f"-I{source}", "-c", example, "-o", built], check=True)
    return build_firmware(source, "m4", on_gesture=built)


@pytest.fixture(scope="module")
def arm():
    """Each gesture is loud on a side of its own."""
    labels = np.repeat(np.arange(4, dtype=np.int16), 1000)
    levels = np.where(np.arange(8) // 2 == labels[:, None], 150, 30) * (labels[:, None] > 0) + 8
    samples = np.random.default_rng(0).normal(2048, levels).astype(np.int16)
    return Tape(samples, labels, GESTURES, 200, simulated=True, envelope=False)


def names_after(seconds, firmware, tape, rig):
    with start_firmware(firmware, "m4", tape, SPEED, rig) as board, connect(board.port) as link:
        while link.status().samples < seconds * tape.rate_hz:
            time.sleep(0.05)
        return link.class_names()


def shares_named(firmware, tape, flash, gestures):
    """After a restart, with each class of the tape played in turn: the right and the wrong."""
    shares = []
    with (
        start_firmware(firmware, "m4", tape, SPEED, Rig(flash)) as board,
        connect(board.port) as link,
    ):
        link.listen(decisions=True)
        for number, gesture in enumerate(gestures):
            start, said = link.cue(gesture) + 2 * link.info.window_samples, []
            while len(said) < 200:
                said += [
                    e.gesture for e in link.read() if isinstance(e, Decision) and e.end > start
                ]
            named = np.array(said[:200])
            right = np.maximum(named, 0) == number
            shares.append((right.mean(), (~right & (named > 0)).mean()))
    return np.mean(shares, axis=0)


def test_a_long_press_teaches_it_and_a_longer_one_makes_it_forget(firmware, arm, tmp_path):
    tape, flash = arm, tmp_path / "flash"
    assert names_after(TAUGHT_BY_S, firmware, tape, Rig(flash, (), (TEACH,), GESTURES)) == NAMES
    right, wrong = shares_named(firmware, tape, flash, GESTURES)
    assert right > 0.95 and wrong == 0
    assert names_after(12, firmware, tape, Rig(flash, presses=(FORGET,))) == ("rest",)


@pytest.mark.parametrize(
    ("presses", "faults"),
    [([(1, 2)], ()), ([TEACH, (20, 20.5)], ()), ([TEACH], ("lost",)), ([TEACH], ("worn-flash",))],
    ids=["a short press", "cancelled", "lost samples", "worn flash"],
)
def test_a_teaching_that_goes_wrong_leaves_it_as_it_was(firmware, arm, presses, faults):
    rig = Rig(None, faults, presses, GESTURES)
    assert names_after(TAUGHT_BY_S, firmware, arm, rig) == ("rest",)


@pytest.mark.parametrize("person", ["person1", "person2", "person3"])
def test_one_take_of_a_real_arm_names_its_other_takes(firmware, blank, real_data, tmp_path, person):
    day, gestures = (
        real_data / "long-term" / person / "day06",
        ("rest", "close", "flexion", "extension"),
    )
    tape = make_tape(blank, load_dataset([day]))
    first = np.arange(len(tape.labels)) < len(tape.labels) // 4
    taught, tested = (
        replace(tape, samples=tape.samples[part], labels=tape.labels[part])
        for part in (first, ~first)
    )
    rig = Rig(tmp_path / "flash", (), (TEACH,), gestures)
    assert names_after(TAUGHT_BY_S, firmware, taught, rig) == NAMES
    right, wrong = shares_named(firmware, tested, rig.flash, gestures)
    print(f"{person}: {right:.3f} right, {wrong:.3f} another gesture")
    assert right > 0.85 and wrong < 0.02
