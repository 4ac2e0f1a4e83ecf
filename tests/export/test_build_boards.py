"""`make boards`, with a stand-in for PlatformIO's command."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "tools" / "build_boards.py"
SIZES = """
test -f "$3/src/model/model.h" || exit 9
echo "RAM:   [==        ]  19.4% (used 50800 bytes from 262144 bytes)"
echo "Flash: [=         ]  10.7% (used 105500 bytes from 983040 bytes)"
"""

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the stand-in is a shell script")


@pytest.fixture
def build(tmp_path):
    """Gives the result, and the environments that were asked for."""

    def run(script):
        pio, asked = tmp_path / "pio", tmp_path / "asked"
        pio.write_text(f'#!/bin/sh\necho "$5" >> "{asked}"\n{script}\n')
        pio.chmod(0o755)
        command = [sys.executable, SCRIPT, "--pio", pio]
        return subprocess.run(command, capture_output=True, text=True), asked.read_text().split()

    return run


def test_every_board_is_built_with_both_engines(build):
    result, asked = build(SIZES)
    boards = ["nano33ble", "esp32", "esp32s3"]
    assert asked == [name + engine for name in boards for engine in ("", "_compiled")]
    assert result.returncode == 0 and result.stdout.count("105,500 of 983,040") == 6
    assert result.stdout.count("50,800 of 262,144") == 6


def test_one_failure_is_shown_and_the_rest_are_still_built(build):
    result, asked = build(f'[ "$5" = esp32 ] && echo "DRAM overflowed" && exit 1\n{SIZES}')
    assert result.returncode == 1 and len(asked) == 6 and result.stdout.count("failed") == 1
    assert "DRAM overflowed" in result.stderr and "esp32 did not build" in result.stderr


def test_with_no_registry_it_says_so_at_once_and_fails(build):
    result, asked = build('echo "HTTPClientError: " >&2; exit 1')
    assert result.returncode == 1 and asked == ["nano33ble"]
    assert "cannot reach its registry" in result.stderr and "Traceback" not in result.stderr
