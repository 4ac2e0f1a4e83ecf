"""The emulator's ports, its flash file and its faults."""

import os
import sys
import time

import numpy as np
import pytest
from myolite.device.emulator import emulate, start_firmware
from myolite.device.link import LinkLost, connect
from myolite.device.protocol import Decision
from myolite.device.rig import FLASH_BYTES, Rig
from myolite.errors import MyoliteError


def test_with_no_pseudo_terminals_it_serves_on_loopback(program, run, monkeypatch):
    monkeypatch.delattr(os, "openpty")
    monkeypatch.setitem(sys.modules, "tty", None)
    windows, expected = run.windows("test").raw(slice(20)), run.expected_outputs()[:20]
    with start_firmware(*program) as emulator:
        assert emulator.port.startswith("socket://127.0.0.1:")
        with connect(emulator.port) as link:
            with pytest.raises(LinkLost, match="another program"):
                connect(emulator.port)
            emulator.reset()
            scores = [link.infer(window, filtered=True).scores.astype(int) for window in windows]
    assert np.abs(np.array(scores) - expected).max() <= run.quantized().tolerance_steps
    with pytest.raises(MyoliteError, match="nothing answers"):
        connect(emulator.port)


def health_after_some_hops(program, tape, *faults):
    with start_firmware(*program, tape, 10, Rig(faults=faults)) as board:  # noqa: SIM117
        with connect(board.port) as link:
            link.listen(decisions=True)
            start = link.status().samples
            enough = start + link.info.window_samples + 3 * link.info.hop_samples
            while not any(isinstance(e, Decision) and e.end > enough for e in link.read()):
                if "lost" in faults and link.status().samples > enough:
                    break
            return link.health(), link.status(), link.info


def test_a_board_reports_its_health_and_each_fault(program, tape, run):
    health, status, info = health_after_some_hops(program, tape)
    assert (health.storage, health.adc_fault, status.lost_samples) == ("ready", "", 0)
    if program[1] == "m4":
        assert 24_000 < health.free_stack_bytes < 32_768
        assert 1000 < health.hop_time < 20 * run.quantized().macs
    else:
        assert health.free_stack_bytes is None

    health, _, info = health_after_some_hops(program, tape, "slow", "stack", "no-flash")
    per_second = 64e6 if info.clock_unit == "instructions" else 1e6
    assert health.hop_time / per_second > info.hop_samples / info.rate_hz
    assert (health.free_stack_bytes, health.storage) == (64, "none")

    _, status, _ = health_after_some_hops(program, tape, "lost")
    assert status.lost_samples == pytest.approx(status.samples / 50, abs=1)


def test_a_simulated_chips_fault_is_reported():
    rig = Rig(faults=("no-chip",))
    with emulate(None, "host", rig=rig, adc="ads1299") as board, connect(board.port) as link:
        deadline = time.monotonic() + 60
        while not (fault := link.health().adc_fault) and time.monotonic() < deadline:
            time.sleep(0.05)
    assert fault == "no chip"


def test_a_flash_file_is_made_or_mended_and_another_file_is_spared(tmp_path):
    flash, notes = tmp_path / "new" / "flash", tmp_path / "notes.txt"
    Rig(flash).pack(tmp_path)
    assert flash.read_bytes() == b"\xff" * FLASH_BYTES
    flash.write_bytes(b"MYOL cut short")
    Rig(flash).pack(tmp_path)
    assert flash.read_bytes() == b"MYOL cut short".ljust(FLASH_BYTES, b"\xff")
    notes.write_text("my notes")
    for wrong in (notes, tmp_path):
        with pytest.raises(MyoliteError, match="is not"):
            Rig(wrong).pack(tmp_path)
    assert notes.read_text() == "my notes"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--fault", "gremlins"], "no fault 'gremlins'"),
        (["--press", "4:1"], "a later stop"),
        (["--press", "1:4"], "--elf"),
        (["--fault", "self-test"], "Name a run"),
        (["--fault", "no-chip"], "Add --adc"),
    ],
)
def test_a_rig_that_cannot_be_is_refused(myolite, arguments, message):
    result = myolite("emulate", *arguments, check=False)
    assert result.returncode == 1
    assert message in result.stderr
