"""The RAM that a board keeps for a model, against what the firmware's buffers really take."""

import shutil
import subprocess

import pytest
from myolite.boards import load_boards, signal_ram_bytes
from myolite.errors import MyoliteError
from myolite.export.project import export_project, largest_lesson_bytes
from myolite.run import open_run
from myolite.steps.untrained import untrained_run
from myolite.tflite.check import check_model

RESERVED_FOR_THE_CORE = 6 * 1024  # of each board's reserved_ram_bytes


@pytest.mark.skipif(not shutil.which("arm-none-eabi-gcc"), reason="needs arm-none-eabi-gcc")
@pytest.mark.parametrize("signal", [(250, 1), (2000, 16), None])
def test_the_allowance_covers_the_cores_buffers_with_little_to_spare(trained_run, tmp_path, signal):
    run = untrained_run(tmp_path / "run", *signal) if signal else open_run(trained_run)
    export_project(run, tmp_path / "project")
    sources = sorted(tmp_path.glob("project/src/core/*.c"))
    subprocess.run(["arm-none-eabi-gcc", "-r", "-nostdlib", *sources], cwd=tmp_path, check=True)
    sizes = subprocess.check_output(["arm-none-eabi-size", tmp_path / "a.out"]).splitlines()[1]
    window_bytes = run.window_frames * run.frontend.width  # counted with the model
    used = sum(map(int, sizes.split()[1:3])) - window_bytes
    allowed = signal_ram_bytes(run.rate_hz, run.channels, largest_lesson_bytes(run))
    assert 0 < used - allowed <= RESERVED_FOR_THE_CORE


def test_a_model_with_no_run_is_checked_for_the_largest_signal_of_the_board():
    boards = load_boards()
    budget = boards.named("esp32").ram_budget_bytes
    assert budget == boards.at(8000 / 6, 6).named("esp32").ram_budget_bytes
    assert budget < boards.at(500, 2).named("esp32").ram_budget_bytes
    assert budget > boards.with_chip("ads1299").named("esp32").ram_budget_bytes


def test_export_refuses_a_model_that_fits_only_without_the_buffers(trained_run, tmp_path):
    run, file = open_run(trained_run), tmp_path / "boards.yaml"
    buffers = signal_ram_bytes(run.rate_hz, run.channels, largest_lesson_bytes(run))

    def export(ram_bytes):
        entry = f"{{ram_bytes: {ram_bytes}, reserved_ram_bytes: 0}}"
        file.write_text(f"format: 1\nboards:\n  esp32: {entry}")
        return export_project(run, tmp_path / "out", "esp32", boards=load_boards(file))

    needed = check_model(run.model_bytes()).budgets["esp32"].ram_bytes
    assert export(needed + buffers).environment == "esp32"
    with pytest.raises(MyoliteError, match="esp32 has 100 B for a model"):
        export(buffers + 100)
