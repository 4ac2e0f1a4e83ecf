"""Quantize a trained run to int8, check it for the boards, and score it."""

from myolite.boards import load_boards
from myolite.errors import MyoliteError
from myolite.run import FLOAT_MODEL_FILE, MODEL_FILE, Run, save_quantized
from myolite.run.record import Description, Quantization
from myolite.run.stream import Player, int8_outputs
from myolite.scoring.delay import measure_delay
from myolite.scoring.metrics import int8_scores, majority
from myolite.signal.head_fit import Fitted, fit_head
from myolite.signal.lesson import MAX_CLASSES
from myolite.signal.levels import MAX_SPAN_SAMPLES
from myolite.steps.report import report_run
from myolite.steps.stress import stressed
from myolite.steps.system import SystemFor, default_system
from myolite.tflite.check import Verdict, check_model
from myolite.tflite.edit import embedding_of, without_head
from myolite.tflite.graph import read_graph
from myolite.tflite.interpreter import interpreter_name, tolerance_steps

# The report's stress test takes a second or two: so much work per trouble, and per hop at least.
_STRESS_MACS, _LEAST_HOP_MACS = 60_000_000, 60_000
MAX_EMBEDDING_SIZE = 256
HEADLESS = (
    "the default pipeline, one decision per hop, a softmax output, at most 255 classes, and "
    f"at most {MAX_EMBEDDING_SIZE} inputs to the last dense layer"
)


def quantize_run(run: Run, system_for: SystemFor = default_system) -> Run:
    """Write model.tflite and the report, and return the run anew. A refusal writes nothing."""
    if run.record.taught:  # its int8 model is the original, which converting again would lose
        try:
            report_run(run, system_for)
        except MyoliteError as error:
            raise MyoliteError(error.cause, "Restore it, or teach the run again.") from None
        return run
    load_boards().named(run.recipe.board)  # a mistyped board is told before TensorFlow loads
    # Read before the long work, in case another training replaces them meanwhile.
    weights, _ = run.weights(), run.corpus()
    from myolite.models.convert import convert

    as_float, model = convert(run, weights)
    verdict = checked(model, run.record, f"the int8 model of {run.path}")
    return finish_run(run, as_float, model, verdict, head_for(run, model), system_for)


def checked(model: bytes, record: Description, name: str) -> Verdict:
    boards = load_boards().at(record.rate_hz, record.frontend.channels)
    verdict = check_model(model, name, record.recipe.board, boards)
    verdict.refuse()
    return verdict


def head_for(run: Run, model: bytes) -> Fitted | None:
    """None for a run that lacks any of HEADLESS."""
    rule, embedding = run.record.decision, embedding_of(read_graph(model))
    if run.recipe.published or rule.onset:  # a system of its own decides in its own way
        return None
    if rule.hop_samples > MAX_SPAN_SAMPLES or rule.classes > MAX_CLASSES:
        return None
    if not embedding or embedding.size > MAX_EMBEDDING_SIZE:
        return None
    settings = run.recipe.decision
    if run.record.format == 1:  # it knew nothing of unknown movements, and keeps its decisions
        settings = settings.model_copy(update={"reject": 0})
    body = without_head(model)
    return fit_head(
        settings,
        rule,
        run.frontend,
        run.filtered(),
        run.classes,
        run.rate_hz,
        body,
        lambda windows: int8_outputs(body, run.frontend, windows),
    )


def finish_run(
    run: Run,
    as_float: bytes,
    model: bytes,
    verdict: Verdict,
    fitted: Fitted | None,
    system_for: SystemFor = default_system,
) -> Run:
    """Score the int8 model on the test part, and write it and the report into the run."""
    windows, rule = run.windows("test"), run.record.decision
    head, lesson = (fitted.head, fitted.lesson) if fitted else (None, None)
    player = Player(model, run.frontend, rule, head, lesson)
    outputs = player.outputs(windows)
    hops = _STRESS_MACS // max(verdict.macs, _LEAST_HOP_MACS)
    stress = None
    if head and not run.record.taught and hops >= 4 * rule.classes:
        stress = stressed(player, run.corpus(), run.rate_hz, hops)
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
        live=measure_delay(player, run.corpus(), run.rate_hz),
        head=head,
        lesson=lesson,
        rejection=fitted.rejection if fitted else None,
        stress=stress,
    )
    run = save_quantized(run, results, {MODEL_FILE: model, FLOAT_MODEL_FILE: as_float}, outputs)
    report_run(run, system_for)
    return run
