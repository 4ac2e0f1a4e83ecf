"""fuzz.c under ASan and UBSan. MYOLITE_FUZZ_ROUNDS and MYOLITE_FUZZ_SEED make it a long run."""

import json
import os
import subprocess
from pathlib import Path

from myolite.device.build import compile_program
from myolite.device.emulator import core_sources

ROUNDS = int(os.environ.get("MYOLITE_FUZZ_ROUNDS") or 50_000)
SEED = int(os.environ.get("MYOLITE_FUZZ_SEED") or 1)
# Optimized, the unrolled kernels take minutes to compile with sanitizers.
FLAGS = ["-O0", "-g", "-Werror", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


def test_no_bytes_crash_hang_or_fool_the_core(source, tmp_path):
    files = [Path(__file__).with_name("fuzz.c"), *core_sources(source)]
    program = compile_program("host", files, tmp_path / "fuzz", [*FLAGS, f"-I{source}"])
    result = subprocess.run(
        [program, str(SEED), str(ROUNDS)],
        capture_output=True,
        text=True,
        timeout=300 + ROUNDS / 1000,
        env=os.environ | {"ASAN_OPTIONS": "detect_leaks=0"},  # no heap, and it needs ptrace
    )
    assert result.returncode == 0, f"seed {SEED}\n{result.stderr}"
    counts = json.loads(result.stdout)
    print(f"seed {SEED}, {ROUNDS} rounds: {counts}")
    assert min(counts["parsed"], counts["damaged"]) > ROUNDS / 10
    assert min(counts["golden"], counts["lessons"]) > ROUNDS / 1000
