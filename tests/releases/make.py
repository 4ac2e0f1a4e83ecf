"""Store what a release's users keep, as one more folder for test_releases.py.

    python tests/releases/make.py NAME BOARDS_YAML

Run it with that release installed, and with its boards.yaml. All the signals are simulated.
"""

import csv
import json
import os
import shutil
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import probes
from probes import command

HERE = Path(__file__).resolve().parent
QUICK = ["training.steps=200", "prune.steps=60", "network.width=0.5"]
SETTINGS = {"run": QUICK, "onset-run": [*QUICK, "decision.trigger=onset", "window.ms=200"]}
JSON_COMMANDS = (
    "inspect takes",
    "evaluate run",
    "evaluate run takes",
    "check run/model.tflite",
    "profile run",
    "doctor",
)


def store(boards):
    with probes.emulated("--speed", 20) as port:
        command(*probes.RECORD.split(), "--port", port)
    join_takes()
    for run, settings in SETTINGS.items():
        command("train", "takes", "--out", run, *(w for s in settings for w in ("--set", s)))
        command("quantize", run)
        Path(run, "report.html").unlink()  # large, and written again on request
        command("export", run, "--out", f"{run}-project")
        shutil.copy(HERE / "on_gesture.cpp", f"{run}-project/src")
    for file in (HERE / "port.c", HERE / "wired_port.c", boards):
        shutil.copy(file, ".")


def join_takes():
    """One recording of each gesture, and then of signals that the model is less sure about."""
    takes = []
    for gesture in ("fist", "open", "pinch"):
        lines = sorted(Path("takes").rglob(f"*{gesture}*.csv"))[-1].read_text().splitlines()
        table = csv.DictReader(line for line in lines if not line.startswith("#"))
        takes.append(np.array([(int(row["ch1"]), int(row["ch2"])) for row in table]))
    held = np.concatenate([take[-600:] for take in takes]) - 2048
    gains = np.geomspace([0.2, 2], [2, 0.3], len(held))
    hum = 60 * np.sin(2 * np.pi * 50 * np.arange(600) / 500)[:, None]
    harder = [held * gains + 2048, held[:600] + hum + 2048, 40 * held[:300] + 2048]
    samples = np.concatenate([*takes, *harder, takes[0]]).clip(0, 4095).astype("<i2")
    Path(probes.SAMPLES).write_bytes(samples.tobytes())
    lines = [f"{index / 500:.3f},{a},{b}\n" for index, (a, b) in enumerate(samples)]
    Path(probes.TAKE).write_text("time_s,ch1,ch2\n" + "".join(lines))


def look(scratch):
    answers = {words: probes.answer(words) for words in JSON_COMMANDS}
    with probes.emulated("run") as port:
        bench = command("bench-serial", "--port", port, "--run", "run", "--windows", 20, "--json")
    study = json.loads(command(*probes.SEARCH.split()))
    for large in ("run/report.html", "study/front.png"):
        Path(large).unlink()
    return {
        "study": study,
        "replies": probes.replies("run-project", scratch / "wired"),
        "api": probes.signatures(),
        "flags": {name: probes.flags(name) for name in probes.commands()},
        "json": {words: sorted(probes.keys(value)) for words, value in answers.items()},
        "bench-serial": sorted(probes.keys(json.loads(bench))),
        "int8": answers["evaluate run"]["int8"],
        "predict": {run: [",".join(row) for row in probes.predictions(run)] for run in probes.RUNS},
        "firmware": {
            run: probes.firmware_decisions(f"{run}-project", scratch / run) for run in probes.RUNS
        },
    }


def pack(work, archive):
    """With no owner, time or path of the computer that made it."""

    def anonymous(entry):
        return entry.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)

    for file in work.rglob("*.json"):
        file.write_text(file.read_text().replace(str(work), "/gone"))
    with tarfile.open(archive, "w:xz") as packed:
        for entry in sorted(work.iterdir()):
            packed.add(entry, entry.name, filter=anonymous)


def main(name, boards):
    out, boards = HERE / name, Path(boards).resolve()
    with tempfile.TemporaryDirectory() as temporary:
        work = Path(temporary, "work").resolve()
        work.mkdir()
        os.chdir(work)
        store(boards)
        seen = look(work.parent)
        out.mkdir(exist_ok=True)
        pack(work, out / probes.ARCHIVE)
    (out / probes.SEEN).write_text(json.dumps(seen, indent=1) + "\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
