"""failing_flash.c: wherever power fails, the store gives the old lesson or the new one."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest
from myolite.device.build import compile_program
from myolite.resources import FIRMWARE_DIR

SOURCE = FIRMWARE_DIR / "src"
FLAGS = ["-O1", "-Werror", "-Wno-clobbered", f"-I{SOURCE}", f"-I{SOURCE / 'core'}"]

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")


def on_failing_flash(store, folder):
    files = [Path(__file__).with_name("failing_flash.c"), store, SOURCE / "core" / "frame.c"]
    program = compile_program("host", files, folder / "failing_flash", FLAGS)
    return subprocess.run([program], capture_output=True, text=True, timeout=600)


def test_power_may_fail_at_any_byte(tmp_path):
    result = on_failing_flash(SOURCE / "core" / "store.c", tmp_path)
    assert result.returncode == 0, result.stderr
    counts = json.loads(result.stdout)
    print(counts)
    assert counts["old"] > 10_000
    assert counts["new"] > 0


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("spare_slot = !slot", "spare_slot = slot"),
        ("myo_get_u32(head + AT_CRC) == checksum(store, count)", "true"),
    ],
)
def test_the_failing_flash_finds_a_careless_store(tmp_path, right, wrong):
    careless = tmp_path / "store.c"
    careless.write_text((SOURCE / "core" / "store.c").read_text().replace(right, wrong))
    assert "not true" in on_failing_flash(careless, tmp_path).stderr
