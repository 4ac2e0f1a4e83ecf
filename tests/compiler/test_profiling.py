"""`myolite profile`, the engines' benchmark, and the cycle estimate behind both."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from myolite.device.build import has_m4_tools
from myolite.device.profiling.cycles import estimate_cycles, read_listing
from peers import tflm

BENCH = Path(__file__).parents[2] / "tools" / "bench_engines.py"
needs_m4 = pytest.mark.skipif(
    not has_m4_tools(), reason="arm-none-eabi-gcc or qemu-system-arm is not installed"
)


def cycles(*instructions):
    """Of each, when they run in order and a return follows."""
    lines = [*instructions, "bx lr"]
    listing = "".join(
        f"{4 * i:8x}:\tf000 f000 \t{line.replace(' ', chr(9), 1)}\n" for i, line in enumerate(lines)
    )
    return estimate_cycles(4 * np.arange(len(lines)), read_listing(listing))[:-1].tolist()


def test_a_multiple_load_costs_a_cycle_for_each_word():
    assert cycles("ldmia.w r0!, {r1, r2, r3, r4}", "ldrd r1, r2, [r5]") == [5, 3]


def test_neighbouring_loads_pipeline_unless_one_gives_the_next_address():
    assert cycles("ldr r1, [r0]", "ldr r2, [r0, #4]", "smlad r3, r1, r2, r3") == [2, 1, 1]
    assert cycles("ldr r1, [r0]", "ldr r2, [r1, #4]") == [2, 2]


def test_only_a_taken_branch_refills_the_pipeline():
    listing = read_listing("0:\t3801 \tsubs\tr0, #1\n2:\td1fd \tbne.n\t0\n4:\t4770 \tbx\tlr\n")
    assert estimate_cycles(np.array([0, 2, 0, 2, 4]), listing).tolist() == [1, 3, 1, 1, 3]


@needs_m4
def test_layers_add_up_and_the_default_model_stays_within_its_budgets(myolite, trained_run):
    result = json.loads(myolite("profile", trained_run, "--json").stdout)
    assert result["windows"] > 100
    assert result["mismatches"] == 0
    assert sum(layer["macs"] for layer in result["layers"]) == result["macs"]
    for call in ("window", "hop"):
        parts = [part[call]["instructions"] for part in (*result["layers"], result["copies"])]
        assert sum(parts) == result[call]["instructions"] < result[call]["estimated_cycles"]
    assert 0.5 < result["window"]["instructions"] / result["macs"] <= 1.7
    assert result["hop"]["instructions"] / result["macs"] <= 0.39
    assert result["code_bytes"] <= 8000


@needs_m4
def test_the_profile_calls_its_cycles_an_estimate(myolite, trained_run):
    printed = myolite("profile", trained_run, "--plain").stdout
    assert "plain C kernels" in printed
    assert "Not timed on a board" in printed


def bench(*arguments):
    return subprocess.run([sys.executable, BENCH, *arguments], capture_output=True, text=True)


@needs_m4
@pytest.mark.skipif(tflm.find_library(None) is not None, reason="the library is installed")
def test_without_the_library_the_benchmark_says_so_and_measures_ours(trained_run):
    result = bench(trained_run)
    assert result.returncode == 0, result.stderr
    assert "so ours runs alone" in " ".join(result.stderr.split())
    assert "one hop" in result.stdout
    assert "TFLite Micro" not in result.stdout


def test_a_folder_that_is_not_the_library_is_refused(trained_run, tmp_path):
    result = bench(trained_run, "--tflm", tmp_path)
    assert result.returncode != 0
    assert "is not the TFLite Micro library" in " ".join(result.stderr.split())
    assert "Traceback" not in result.stderr
