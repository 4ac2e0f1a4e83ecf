"""Score a run, and write its page."""

from pathlib import Path

from myolite.report.page import write_report
from myolite.run import Run
from myolite.steps.evaluate import evaluate_run
from myolite.steps.system import SystemFor, default_system


def report_run(run: Run, system_for: SystemFor = default_system) -> Path:
    return write_report(run, evaluate_run(run, None, system_for, with_baselines=False))
