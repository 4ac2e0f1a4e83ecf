import shutil
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser
from types import SimpleNamespace as Record

import pytest
from myolite.device.bench import store_bench
from myolite.report.charts import learning_curves
from myolite.report.findings import find
from myolite.run import open_run
from myolite.steps.evaluate import evaluate_run
from myolite.steps.report import report_run
from myolite.steps.system import System


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.pieces = [], set(), []
        self.source = path.read_text("utf-8")
        self.feed(self.source)
        self.text = " ".join(" ".join(self.pieces).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.pieces.append(data)


def changed(record, **fields):
    return record.model_copy(update=fields)


def noting(run, **fields):
    return replace(run, record=changed(run.record, **fields))


@pytest.fixture
def run(trained_run, tmp_path):
    return open_run(shutil.copytree(trained_run, tmp_path / "run"))


def test_the_page_gives_the_runs_figures(run):
    text, scores = Page(report_run(run)).text, evaluate_run(run)
    rows = {
        "Float, unpruned": scores["unpruned"],
        "Float, pruned": scores["float"],
        "Int8, as deployed": scores["int8"],
        "LDA": scores["baselines"]["lda"],
        "Random forest": scores["baselines"]["forest"],
        "Majority class": {"accuracy": scores["majority"], "balanced_accuracy": 0.2},
        "Chance": {"accuracy": 0.2, "balanced_accuracy": 0.2},
    }
    for title, row in rows.items():
        assert f"{title} {row['accuracy']:.1%} {row['balanced_accuracy']:.1%}" in text
    for row in scores["int8"]["by_class"]:
        figures = " ".join(f"{row[key]:.1%}" for key in ("precision", "recall", "f1"))
        assert f"{row['class']} {row['windows']:,} {figures}" in text
    nano = run.quantized().boards["nano33ble"]
    assert f"Arduino Nano 33 BLE {nano['flash_bytes'] / 1000:.1f} kB of" in text
    assert f"Training time {run.record.training_s:g} s" in text
    assert "SIMULATED" in text


def test_the_page_needs_nothing_else(run):
    page = Page(report_run(run))
    assert page.tags.count("svg") == len(run.classes) + 3
    assert not {"script", "link", "img", "iframe", "object"} & set(page.tags)
    assert not {"src", "href"} & page.attributes
    assert "url(" not in page.source
    assert "@import" not in page.source


def test_the_command_needs_no_training_packages(run):
    (run.path / "report.html").unlink(missing_ok=True)
    command = [sys.executable, "-X", "importtime", "-m", "myolite", "report", run.path]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert (run.path / "report.html").exists()
    assert not {"tensorflow", "sklearn"} & set(imports.split())


def test_hostile_names_stay_text(run):
    plain = Page(report_run(run))
    names = ("<script>a()</script>", '" onload="a()', "</style></svg>", "{{ 7*7 }}", "' id='&amp;")
    record = run.record
    data = changed(record.data, source="<img src=x>\udcff.csv", channel_names=["<u>1", "</p><hr>"])
    split = changed(record.split, test=changed(record.split.test, people=("<!-- x",)))
    hostile = Page(report_run(noting(run, classes=names, data=data, split=split)))
    assert (hostile.tags, hostile.attributes) == (plain.tags, plain.attributes)
    for name in (*names, "<img src=x>?.csv", "</p><hr>", "<!-- x"):
        assert name in hostile.text


def test_a_bench_appears_only_for_the_model_that_it_was_of(run):
    latency = {"unit": "instructions", "median": 12345, "p99": 12400, "max": 12500}
    result = {"mode": "windows", "board": "emulator", "engine": "compiled", "emulated": True}
    result |= {"windows": 500, "mismatches": 2, "accuracy": 0.9, "latency": latency}
    store_bench(run, result | {"model_sha256": "0" * 64})
    assert "Not benched yet" in Page(report_run(run)).text
    store_bench(run, result | {"model_sha256": run.model_sha256()})
    text = Page(report_run(run)).text
    assert "emulated compiled 500 windows 2 90.0% 12,345 12,400 12,500 instructions" in text
    assert "disagrees with the desktop" in text


def test_a_published_systems_lines_are_shown(run, monkeypatch):
    monkeypatch.setattr(System, "evaluated", lambda *_, **__: {"published": {"lines": ["CCM 0.9"]}})
    text = Page(report_run(noting(run, published={"lines": ["3 epochs of 2 s"]}))).text
    assert "The paper's own measures 3 epochs of 2 s CCM 0.9" in text


def test_an_adapted_run_shows_what_it_started_from(run):
    adapted = {"before": {"accuracy": 0.4, "balanced_accuracy": 0.3}}
    assert "Before adapting 40.0% 30.0%" in Page(report_run(noting(run, adapted=adapted))).text


@pytest.mark.parametrize("values", [[], [1.0], [0.0, 0.0], [0.2, 0.97]])
@pytest.mark.parametrize("measure", ["loss", "accuracy"])
def test_any_curve_stays_in_its_frame(values, measure):
    curve = [{"step": step, measure: value} for step, value in enumerate(values, 1)]
    chart = learning_curves([Record(name="unpruned", curve=curve)], measure)
    numbers = [int(n) for _, points in chart.lines for n in points.replace(",", " ").split()]
    assert len(chart.ticks) >= 2
    assert bool(numbers) == bool(values)
    assert all(0 <= number <= 1000 for number in numbers)


def headlines(lda=(0.8, 0.8), test_days=("a",), boards=None, majority=0.5, **split):
    def scored(accuracy, balanced):
        return {"accuracy": accuracy, "balanced_accuracy": balanced}

    by_class = [{"recall": 0.9, "windows": 10}] * 2
    scores = {
        "classes": ("fist", "open"),
        "chance": 0.5,
        "live": {},
        "majority": majority,
        "float": scored(0.9, 0.9),
        "int8": scored(0.9, 0.9) | {"by_class": by_class, "confusion": [[9, 1], [1, 9]]},
        "baselines": {"lda": scored(*lda), "forest": scored(0.7, 0.7)},
    }
    parts = {
        "train": Record(days=["a"], people=[""]),
        "test": Record(days=list(test_days), people=[""], trials=8),
    }
    split = {"by": "trial", "shares_takes": False, "warnings": [], **parts, **split}
    rule = Record(rest_class=-1, onset=None)
    info = Record(split=Record(**split), data=Record(warnings=[]), decision=rule)
    found = find(scores, info, boards or {}, [])
    return [(finding.tone, finding.headline) for finding in found]


@pytest.mark.parametrize(
    ("lda", "finding"),
    [
        ((0.8, 0.8), ("good", "It beats both baselines in balanced accuracy.")),
        ((0.91, 0.91), ("warning", "LDA would have done better.")),
        ((0.898, 0.898), ("note", "LDA would have done as well.")),
        ((0.9002, 0.9002), ("note", "LDA would have done as well.")),
        ((0.95, 0.8), ("note", "LDA would have done better on plain accuracy.")),
    ],
)
def test_it_says_how_lda_would_have_done(lda, finding):
    found = headlines(lda)
    assert finding in found
    assert sum("LDA" in headline for _, headline in found) == ("LDA" in finding[1])


def test_it_says_when_the_split_is_likely_to_flatter():
    shared = headlines(shares_takes=True, warnings=["They share a take."])
    assert shared[0] == ("warning", "The split is likely to flatter.")
    assert ("note", "The split is likely to flatter use on another day.") in headlines()
    assert not any("flatter" in headline for _, headline in headlines(test_days=["b"]))


def test_it_says_when_the_commonest_class_would_score_higher():
    assert "commonest class" in headlines(majority=0.95)[0][1]


def test_it_says_that_a_model_knows_no_rest():
    assert ("note", "It has no rest class.") in headlines()


def test_it_names_a_board_that_is_too_small():
    boards = {"small": {"fits": False}, "large": {"fits": True}}
    assert headlines(boards=boards)[0] == ("warning", "It does not fit small.")
