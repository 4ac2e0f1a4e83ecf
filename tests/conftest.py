import os
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import pytest
from filelock import FileLock
from hypothesis import settings
from myolite import api
from myolite.recipe import load_recipe
from myolite.run import open_run

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

os.environ["PLATFORMIO_SETTING_ENABLE_TELEMETRY"] = "no"
os.environ["PLATFORMIO_DISABLE_UPGRADE_CHECK"] = "true"


def shared_folder(tmp_path_factory):
    """One that all the workers of a test run see."""
    base = tmp_path_factory.getbasetemp()
    return base.parent if "PYTEST_XDIST_WORKER" in os.environ else base


def pytest_runtest_setup(item):
    if item.get_closest_marker("slow") and not os.environ.get("MYOLITE_SLOW_TESTS"):
        pytest.skip("too slow for CI; 'make test SLOW=1' runs it")


@pytest.fixture(scope="session")
def real_data():
    """The folder of public recordings, which the project does not carry."""
    folder = os.environ.get("MYOLITE_TEST_DATA", "")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set MYOLITE_TEST_DATA to the folder of public recordings")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def myolite():
    """Runs the command in a process of its own, as a user would."""

    def run(*arguments, check=True, **options):
        command = [sys.executable, "-m", "myolite", *map(str, arguments)]
        result = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
        assert "Traceback" not in result.stderr, result.stderr
        if check:
            assert result.returncode == 0, result.stderr
        return result

    return run


@pytest.fixture(scope="session")
def trained_run(tmp_path_factory, myolite):
    """A quantized run on simulated EMG, made once for all workers. Copy it before writing to it.

    MYOLITE_TEST_RUN names one that is ready, which saves the wait when you run a few tests.
    """
    if ready := os.environ.get("MYOLITE_TEST_RUN"):
        return Path(ready)
    run = shared_folder(tmp_path_factory) / "trained run"
    with FileLock(f"{run}.lock"):
        if not (run / "quantized.json").exists():
            quick = ["--set", "training.steps=150", "--set", "prune.steps=250"]
            myolite("train", "simulated", "--out", run, *quick)
            myolite("quantize", run)
    return run


GESTURES = ("fist", "open", "pinch")


@pytest.fixture(scope="session")
def band():
    """Takes from a ring of electrodes, where each gesture is loud on a side of its own."""

    def make(takes=4, channels=6, turn=0, seed=0, rate_hz=200, gain=1.0):
        random = np.random.default_rng(seed)
        arrays, labels = [], []
        for number, gesture in enumerate(GESTURES):
            levels = np.full(channels, 20.0)
            levels[(number * channels // 3 + turn) % channels] = 40 * (number + 2)
            for _ in range(takes):
                noise = random.standard_normal((2 * rate_hz, channels))
                arrays.append(np.rint(noise * levels) * gain)
                labels.append(gesture)
        return api.from_arrays(arrays, labels, rate_hz=rate_hz)

    return make


@pytest.fixture(scope="session")
def quick():
    return load_recipe("default", ["training.steps=80", "prune.steps=40", "network.width=0.3"])


@pytest.fixture
def released_run(tmp_path):
    """A run of format 1, on simulated EMG."""
    with tarfile.open(Path(__file__).parent / "releases/63893cb/stored.tar.xz") as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(tmp_path / "released")
    return tmp_path / "released" / "run"


@pytest.fixture(scope="session")
def band_run(tmp_path_factory, band, quick):
    from myolite.steps.quantize import quantize_run
    from myolite.steps.train import train_run

    path = shared_folder(tmp_path_factory) / "band run"
    with FileLock(f"{path}.lock"):
        if not (path / "quantized.json").exists():
            quantize_run(train_run(band(), path, quick))
    return open_run(path)
