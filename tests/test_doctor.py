"""`myolite doctor` names what is missing, and how to get it."""

import json
import os
from types import SimpleNamespace

import pytest
from myolite.device import doctor
from myolite.device.build import has_m4_tools

pytestmark = pytest.mark.skipif(os.name != "posix", reason="these are the checks of POSIX systems")


@pytest.fixture
def diagnose(monkeypatch, tmp_path):
    """On a computer whose only tools are those in tmp_path."""
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CC", raising=False)
    return lambda: {diagnosis.name: diagnosis for diagnosis in doctor.diagnose()}


@pytest.mark.skipif(not has_m4_tools(), reason="needs arm-none-eabi-gcc and qemu-system-arm")
def test_tools_that_work_are_ok(myolite):
    checks = json.loads(myolite("doctor", "--json", check=False).stdout)["checks"]
    ok = {check["name"] for check in checks if check["state"] == "ok"}
    assert {"C compiler", "Arm compiler", "QEMU"} <= ok


def test_missing_tools_are_named_with_their_packages(myolite, diagnose):
    result = myolite("doctor", check=False)
    assert result.returncode == 1
    for word in ("no C compiler", "arm-none-eabi-gcc", "no qemu-system-arm", "gcc-arm-"):
        assert word in result.stdout


def test_a_compiler_without_its_library_is_missing(diagnose, tmp_path):
    (tmp_path / "arm-none-eabi-gcc").write_text("#!/bin/sh\nexit 1\n")
    (tmp_path / "arm-none-eabi-gcc").chmod(0o755)
    found = diagnose()["Arm compiler"]
    assert found.state == "missing" and "C library" in found.detail


def test_an_install_without_the_train_extra_is_told_so(diagnose, monkeypatch):
    monkeypatch.setattr(doctor, "_installed", lambda package: package == "ai-edge-litert")
    assert "'train' extra" in diagnose()["TensorFlow"].cure


def test_each_usb_port_is_known_forbidden_or_foreign(diagnose, monkeypatch):
    ports = [
        SimpleNamespace(device=device, vid=vid, pid=pid, description="a gadget")
        for device, vid, pid in [("nano", 0x2341, 0x805A), ("s3", 0x303A, 0x1001), ("other", 1, 2)]
    ]
    access = os.access
    monkeypatch.setattr(doctor.list_ports, "comports", lambda: ports)
    monkeypatch.setattr(
        os, "access", lambda path, mode: path in ("nano", "other") or access(path, mode)
    )
    found = diagnose()
    assert (found["nano"].state, found["nano"].detail) == ("ok", "Arduino Nano 33 BLE")
    assert found["s3"].state == "missing" and "no permission" in found["s3"].detail
    assert found["s3"].cure
    assert found["other"].state == "note" and "0001:0002" in found["other"].detail


def test_windows_is_asked_only_for_the_tools_of_the_cortex_m4(diagnose, monkeypatch):
    monkeypatch.setattr(doctor, "sys", SimpleNamespace(platform="win32", executable="python"))
    found = diagnose()
    assert "QEMU for Windows" in found["QEMU"].cure and "C compiler" not in found


def test_an_intel_mac_is_told_what_it_can_do(diagnose, monkeypatch):
    monkeypatch.setattr(doctor, "sys", SimpleNamespace(platform="darwin", executable="python"))
    monkeypatch.setattr(doctor.platform, "machine", lambda: "x86_64")
    monkeypatch.setattr(doctor, "_installed", lambda package: None)
    found = diagnose()
    assert "Record and monitor here" in found["LiteRT"].cure and "TensorFlow" not in found
