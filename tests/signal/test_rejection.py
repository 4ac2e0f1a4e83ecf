import numpy as np
import pytest
from myolite.signal.rejection import fit_rejection


def takes(channels, count, spread, seed):
    """Logarithms of levels for three gestures. Each take has a gain of its own in each channel."""
    random = np.random.default_rng(seed)
    patterns = np.random.default_rng(0).uniform(0, 4, (3, 1, 1, channels))
    gains = random.normal(0, spread, (3, count, 1, channels))
    logs = np.tile(patterns + gains, 3) + random.normal(0, 0.04, (3, count, 40, 3 * channels))
    labels, folds, _ = np.indices(logs.shape[:3]).reshape(3, -1)
    return logs.reshape(-1, 3 * channels), labels.astype(np.int16), folds % 4


def lost(channels, reject, spread):
    """The share of new takes that is unknown, after takes that differ by `spread` octaves."""
    logs, labels, folds = takes(channels, 8, spread, 1)
    scatter, limit, _ = fit_rejection(logs, labels, folds, -1, reject)
    new, truths, _ = takes(channels, 30, 0.1, 2)
    away = new - np.array([logs[labels == label].mean(axis=0) for label in range(3)])[truths]
    return np.mean((away * np.linalg.solve(scatter, away.T).T).sum(axis=1) > limit)


@pytest.mark.parametrize("channels", [2, 16])
def test_takes_that_happen_to_be_alike_do_not_silence_the_next_one(channels):
    assert lost(channels, "auto", spread=0) < 0.1


def test_the_setting_trades_taught_hops_for_silence():
    shares = [lost(8, reject, spread=0.1) for reject in (0, 0.02, 0.3)]
    assert 0 == shares[0] < shares[1] < shares[2]
