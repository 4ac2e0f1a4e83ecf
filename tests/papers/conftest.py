import os
from dataclasses import replace

import numpy as np
import pytest
from filelock import FileLock
from myolite.data.load import load_dataset
from myolite.data.options import ReadOptions
from myolite.data.simulate import simulate
from myolite.papers import load_recipe, system_for
from myolite.run import open_run
from myolite.steps.quantize import quantize_run
from myolite.steps.train import train_run
from scipy.io import savemat

# The real recipes, on short schedules.
QUICK = {
    "reddy2021": ["window.ms=1280", "training.steps=9", "prune.steps=9", "training.batch_size=16"],
    "lavin2019": ["published.input=rms", "published.network=cnn", "training.loss=binary"],
    "santacruz": ["published.normalization=1"],
    "deepconvlstm-narrow": ["training.steps=2", "training.batch_size=8"],
}


@pytest.fixture(scope="session")
def sessions():
    """Simulated EMG: three people, each on a day of their own, and each louder than the last."""
    recordings = []
    for number in (1, 2, 3):
        one = simulate(seed=number, repetitions=5, hold_s=1.4, rest_s=0.6, rate_hz=250, channels=4)
        for recording in one.recordings:
            samples = np.rint((recording.samples - 2048) * (1 + number / 10)).astype(np.float32)
            names = {"day": f"day_{number}", "person": f"S{number}"}
            name = f"{number}/{recording.name}"
            recordings.append(replace(recording, name=name, samples=samples, **names))
    return replace(one, recordings=tuple(recordings))


@pytest.fixture(scope="session")
def published_run(tmp_path_factory, sessions):
    """Gives a recipe's quantized run, made once for all workers."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def run_of(name):
        path = base / name
        with FileLock(f"{path}.lock"):
            if not (path / "quantized.json").exists():
                recipe = load_recipe(name, QUICK[name])
                quantize_run(train_run(sessions, path, recipe, system_for=system_for), system_for)
        return open_run(path)

    return run_of


@pytest.fixture(scope="session")
def db2(tmp_path_factory):
    """Noise in files laid out as NinaPro DB2's: 3 people, 17 movements, 12 channels at 2 kHz."""
    folder, random = tmp_path_factory.mktemp("db2"), np.random.default_rng(0)
    trials = [(movement, repetition) for movement in range(1, 18) for repetition in range(1, 4)]
    held = np.tile(np.repeat([1, 0], [3200, 900]), len(trials))
    movements, repetitions = np.repeat(trials, 4100, axis=0).T * held
    for person in (1, 2, 3):
        emg = random.standard_normal((len(held) + 1, 12), np.float32) * np.float32(1e-5)
        labels = {"restimulus": movements, "rerepetition": repetitions}
        columns = {key: np.int8(values)[:, None] for key, values in labels.items()}
        savemat(folder / f"S{person}_E1_A1.mat", {"emg": emg, "subject": person, **columns})
    return load_dataset([str(folder)], ReadOptions())
