"""An ADS1299 or ADS1292 from end to end: chosen at export, and simulated on the emulator."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from myolite.boards import load_boards
from myolite.data.simulate import simulate
from myolite.device.emulator import build_firmware, emulate, start_firmware, write_sources
from myolite.device.link import connect
from myolite.device.playback import make_tape
from myolite.device.protocol import Decision, Samples
from myolite.errors import MyoliteError
from myolite.export.project import export_project
from myolite.run import open_run

GESTURES = ("fist", "open")  # the simulator makes "pinch" much like "fist" on purpose

posix = pytest.mark.skipif(os.name == "nt", reason="the host build is a POSIX program")


@pytest.fixture(scope="module")
def run(trained_run):
    return open_run(trained_run)


@contextmanager
def emulating(*arguments):
    command = [sys.executable, "-m", "myolite", "emulate", "--adc", "ads1299", "--target", "host"]
    with subprocess.Popen([*command, *map(str, arguments)], stdout=subprocess.PIPE) as emulator:
        try:
            yield emulator.stdout.readline().decode().strip()
        finally:
            emulator.terminate()


def share_right(port, tape):
    """Of the decisions that name a class, over one play of the tape; and the share that do."""
    with connect(port) as link:
        names = link.class_names()
        link.listen(decisions=True)
        first, decisions = link.cue(""), []
        while not decisions or decisions[-1].end - first < len(tape.labels):
            decisions += [event for event in link.read() if isinstance(event, Decision)]
        assert link.status().lost_samples == 0
    lag = link.info.window_samples
    played = [d for d in decisions if lag <= d.end - first < len(tape.labels)]
    steady = [d for d in played if np.ptp(tape.labels[d.end - first - lag :][:lag]) == 0]
    active = [d for d in steady if tape.labels[d.end - first - 1] > 0]
    named = [d for d in active if d.gesture >= 0]
    right = [names[d.gesture] == tape.classes[tape.labels[d.end - first - 1]] for d in named]
    return np.mean(right), len(named) / len(active)


@posix
def test_sixteen_channels_are_recorded_trained_on_and_decided_live(myolite, tmp_path):
    arm = {"channels": 16, "rate_hz": 250}
    played = simulate(**arm, repetitions=6)
    with emulate(None, "host", played, speed=20, adc="ads1299") as board:
        assert (board.info.channels, board.info.adc_bits) == (16, 15)
        takes = ["--hold-s", 1.8, "--rest-s", 1.5]
        myolite("record", *GESTURES, "--port", board.port, *takes, cwd=tmp_path)
    quick = ["--set", "training.steps=150", "--set", "prune.steps=50"]
    myolite("train", "takes", "--out", "run", *quick, cwd=tmp_path)
    myolite("quantize", "run", cwd=tmp_path)
    run = open_run(tmp_path / "run")

    with pytest.raises(MyoliteError, match=r"(?s)8 analog inputs, not 16.*--adc ads1299"):
        export_project(run, tmp_path / "project", "nano33ble")
    assert export_project(run, tmp_path / "project", "nano33ble", adc="ads1299").scored

    later = simulate(**arm, seed=1, repetitions=2)  # the same arm, on new takes
    known = [r for r in later.recordings if later.classes[r.labels.max()] in GESTURES]
    tape = make_tape(None, replace(later, recordings=tuple(known)))
    program = build_firmware(tmp_path / "project" / "src", "host", ["-Werror"])
    with start_firmware(program, "host", tape, speed=20) as board:
        right, named = share_right(board.port, tape)
    assert right > 0.9 and named > 0.6


@posix
def test_a_run_from_another_adc_decides_as_well_through_the_chip(run):
    with emulating(run.path, "--speed", 20) as port:
        right, named = share_right(port, make_tape(run, None))
    assert right > 0.8 and named > 0.6


@posix
@pytest.mark.parametrize("trouble", [1, 2, 3])
def test_a_troubled_chip_is_a_fault_and_never_a_gesture(run, tmp_path, trouble):
    write_sources(tmp_path / "src", run, run.rate_hz, run.channels, "ads1299")
    program = build_firmware(tmp_path / "src", "host", [f"-DMYO_SIMULATED_ADS_TROUBLE={trouble}"])
    with (
        start_firmware(program, "host", make_tape(run, None), speed=20) as board,
        connect(board.port) as link,
    ):
        link.listen(samples=True, decisions=True)
        events, deadline = [], time.monotonic() + 60
        while time.monotonic() < deadline and not any(
            isinstance(event, Samples) or event.state_name == "adc fault" for event in events
        ):
            events += link.read()
        events += link.read(0.3)
    assert all(isinstance(event, Decision) and event.gesture == -1 for event in events)
    assert events[-1].state_name == "adc fault"


def test_a_project_keeps_its_adc_until_another_is_named(myolite, tmp_path):
    def chips():
        lines = (tmp_path / "src/model/board_config.h").read_text().splitlines()
        return [line.split()[-1] for line in lines if "MYO_ADS_CHIP" in line]

    said = myolite(
        "export", "--rate", 2000, "--channels", 12, "--adc", "ads1299", "--out", tmp_path
    )
    assert "two ADS1299" in said.stdout and "CS on 10 and 8" in said.stdout
    assert "MYO_LED_PIN 25" in (tmp_path / "src/model/board_config.h").read_text()
    export_project(None, tmp_path, rate_hz=500, channels=2)
    assert chips() == ["1299"] * 4
    export_project(None, tmp_path, rate_hz=500, channels=2, adc="internal")
    assert chips() == ["0"] * 4


def test_boards_yaml_chooses_it_for_one_board(tmp_path):
    file = tmp_path / "boards.yaml"
    file.write_text("format: 1\nboards:\n  esp32: {adc: {chip: ads1292, spi: {select: [15]}}}")
    options = {"rate_hz": 1000, "boards": load_boards(file)}
    result = export_project(None, tmp_path / "out", "esp32", channels=2, **options)
    assert "one ADS1292" in result.notes[0] and "CS on 15," in result.notes[0]
    with pytest.raises(MyoliteError, match="2 inputs with the ads1292, not 3"):
        export_project(None, tmp_path / "out", "esp32", channels=3, **options)


@pytest.mark.parametrize("board", ["esp32s3", "emulator"])
@pytest.mark.parametrize(
    ("rate_hz", "channels", "said"),
    [(200, 8, "250, 500, 1000 or 2000 Hz, not 200"), (1000, 17, "16 inputs with the ads1299")],
)
def test_a_signal_that_the_chip_cannot_give_is_refused(tmp_path, board, rate_hz, channels, said):
    with pytest.raises(MyoliteError, match=said):
        export_project(None, tmp_path, board, rate_hz=rate_hz, channels=channels, adc="ads1299")
    assert not list(tmp_path.iterdir())


def test_a_model_of_a_boards_own_adc_is_not_given_the_chips_counts(run, tmp_path):
    result = export_project(run, tmp_path, adc="ads1299")
    assert result.live and not result.scored and "rests at 16384" in result.warnings[0]
