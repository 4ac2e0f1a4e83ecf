"""Quantize a trained run to int8, check it for the boards, and score it."""

from myolite.boards import load_boards
from myolite.run import FLOAT_MODEL_FILE, MODEL_FILE, Run, save_quantized
from myolite.run.record import Quantization
from myolite.run.stream import int8_outputs
from myolite.scoring.delay import measure_delay
from myolite.scoring.metrics import int8_scores, majority
from myolite.steps.report import report_run
from myolite.steps.system import SystemFor, default_system
from myolite.tflite.check import check_model
from myolite.tflite.interpreter import interpreter_name, tolerance_steps


def quantize_run(run: Run, system_for: SystemFor = default_system) -> Run:
    """Write model.tflite and the report, and return the run anew. A refusal writes nothing."""
    boards = load_boards()
    boards.named(run.recipe.board)  # a mistyped board is told before TensorFlow loads
    # Read before the long work, in case another training replaces them meanwhile.
    weights, corpus = run.weights(), run.corpus()
    from myolite.models.convert import convert

    as_float, model = convert(run, weights)
    verdict = check_model(model, f"the int8 model of {run.path}", run.recipe.board, boards)
    verdict.refuse()
    windows, rule = run.windows("test"), run.record.decision
    outputs = int8_outputs(model, run.frontend, windows)
    results = Quantization(
        interpreter=interpreter_name(),
        tolerance_steps=tolerance_steps(),
        bytes=len(model),
        macs=verdict.macs,
        boards=verdict.budgets_dict(),
        warnings=tuple(f"{finding.cause} {finding.cure}" for finding in verdict.findings),
        windows=len(windows),
        int8=int8_scores(outputs, windows.labels, run.classes),
        chance=1 / len(run.classes),
        majority=majority(windows.labels),
        decision=rule,
        live=measure_delay(model, run.frontend, rule, corpus, run.rate_hz),
    )
    run = save_quantized(run, results, {MODEL_FILE: model, FLOAT_MODEL_FILE: as_float}, outputs)
    report_run(run, system_for)
    return run
