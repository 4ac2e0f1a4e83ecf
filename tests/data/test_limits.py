"""What is past a limit is refused by name, and a huge file before it is read."""

import zipfile

import h5py
import numpy as np
import pytest
from data.signals import joined, read, save, text
from myolite.data import limits
from myolite.data.folders import discover
from myolite.errors import MyoliteError


@pytest.mark.parametrize(
    ("name", "limit_bytes"),
    [("a.csv", limits.MAX_FILE_BYTES), ("a.json", limits.MAX_DOCUMENT_BYTES)],
)
def test_huge_file(tmp_path, name, limit_bytes):
    with (tmp_path / name).open("wb") as file:
        file.truncate(limit_bytes + 1)  # sparse
    with pytest.raises(MyoliteError, match=f"limit for such a file is {limit_bytes >> 20:,} MB"):
        read(tmp_path / name)


def test_small_file_that_unpacks_to_too_many_values(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("emg", (limits.MAX_VALUES, 2), "f4", chunks=True)
    with pytest.raises(MyoliteError, match="over 1,000,000,000 values"):
        read(tmp_path / "a.h5")


def test_too_many_channels_unless_some_are_picked(tmp_path):
    np.save(tmp_path / "a.npy", np.random.default_rng(0).normal(size=(400, 257)))
    with pytest.raises(MyoliteError, match="257 channels, and the limit is 256"):
        read(tmp_path / "a.npy", rate_hz=200)
    assert read(tmp_path / "a.npy", rate_hz=200, channels=("1-256",)).channels == 256


def test_too_many_columns(tmp_path):
    with pytest.raises(MyoliteError, match="1,025 columns"):
        read(save(tmp_path, text("", lambda i: joined(range(i, i + 1025)), 5)))


def test_too_many_classes(tmp_path):
    with pytest.raises(MyoliteError, match="300 different labels, and the limit is 256"):
        read(save(tmp_path, text("emg,label\n", lambda i: f"{i * 37 % 101},g{i // 2}")))


def test_too_many_files(tmp_path, monkeypatch):
    monkeypatch.setattr(discover, "MAX_FILES", 2)
    for name in "abc":
        save(tmp_path, "1\n", f"{name}.csv")
    with pytest.raises(MyoliteError, match="over 2 files"):
        read(tmp_path)


@pytest.mark.parametrize("rate_hz", [0, -200, 1e9, float("nan")])
def test_impossible_rate(rate_hz):
    with pytest.raises(MyoliteError, match="--rate cannot be"):
        read("simulated", rate_hz=rate_hz)


@pytest.mark.parametrize(("limit", "most"), [("MAX_FILE_BYTES", 50_000), ("MAX_FILES", 2)])
def test_archive_that_unpacks_to_too_much(tmp_path, monkeypatch, limit, most):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name in "abc":
            archive.writestr(f"{name}.csv", "1\n" * 10_000)
    monkeypatch.setattr(limits, limit, most)
    with pytest.raises(MyoliteError, match=r"a\.zip unpacks to .* in 3 files"):
        read(tmp_path / "a.zip")
