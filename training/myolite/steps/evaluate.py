"""Score a quantized run on its held-out windows or on new recordings, with no TensorFlow."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myolite.data.corpus import LEARNING, Windows
from myolite.data.recording import Dataset
from myolite.errors import MyoliteError
from myolite.models.baselines import baseline_scores
from myolite.run import FLOAT_MODEL_FILE, Run
from myolite.run.conform import conform, unknown_classes
from myolite.run.overlap import count_seen, overlap_warning
from myolite.scoring.delay import measure_delay, unknown_warning
from myolite.scoring.metrics import accuracies, float_classes, int8_scores, majority, score_warnings
from myolite.signal.filter import filtered_corpus
from myolite.signal.frontend import INPUT_SCALE, FrontEnd
from myolite.steps.system import SystemFor, default_system
from myolite.tflite.interpreter import interpreter_name


def evaluate_run(
    run: Run,
    dataset: Dataset | None = None,
    system_for: SystemFor = default_system,
    with_baselines: bool = True,
) -> dict[str, Any]:
    """`float` is the network that was quantized, so after pruning; `unpruned` came before it.

    The baselines need scikit-learn, unless training has stored their scores.
    """
    player, record, system = run.player(), run.record, system_for(run.recipe)
    if dataset is None:
        windows, outputs = run.windows("test"), run.expected_outputs()
        seen_windows = record.split.seen_windows
        result: dict[str, Any] = {
            "source": record.split.test_source or record.data.source,
            "simulated": run.simulated,
            "unpruned": record.stages[0].scores,
            "float": record.stages[-1].scores,
            "baselines": record.baselines,
            "live": run.quantized().live,
            "warnings": list(record.split.warnings),
        }
    else:
        corpus = system.conformed(conform(dataset, run), run)
        windows = run.rule.windows(filtered_corpus(corpus, run.frontend.filter), "test")
        warnings = class_warnings(run, dataset, windows)
        outputs = player.outputs(windows)
        as_float = float_outputs(run.model_bytes(FLOAT_MODEL_FILE), run.frontend, windows)
        seen_windows = count_seen(replace(windows, samples=corpus.samples), run.seen())
        result = {
            "source": dataset.source,
            "simulated": run.simulated or dataset.simulated,
            "float": accuracies(windows.labels, float_classes(as_float, len(run.classes))),
            "baselines": {},
            "live": measure_delay(player, corpus, run.rate_hz),
            "warnings": warnings + overlap_warning(seen_windows, len(windows), dataset.source),
        }
    result |= {
        "windows": len(windows),
        "classes": run.classes,
        "int8": int8_scores(outputs, windows.labels, run.classes),
        "chance": 1 / len(run.classes),
        "majority": majority(windows.labels),
        "interpreter": interpreter_name() if dataset else run.quantized().interpreter,
        "overlap": seen_windows / len(windows),
        "guesses": record.guesses,
    }
    if with_baselines and not result["baselines"] and len(run.classes) > 1:
        result["baselines"] = baseline_scores(run.windows(*LEARNING), windows, run.recipe)
    result["warnings"] += score_warnings(result["float"], result["int8"], result["baselines"])
    result["warnings"] += unknown_warning(result["live"].get("unknown_share"), result["source"])
    return result | system.evaluated(run, windows, outputs, held_out=dataset is None)


def class_warnings(run: Run, dataset: Dataset, windows: Windows) -> list[str]:
    """Also refuses recordings with nothing to score."""
    if not len(windows):
        what = "onset" if run.rule.onset else "window"
        raise MyoliteError(
            f"{dataset.source} has no {what} with a class that {run.path} knows "
            f"({', '.join(run.classes)}); it has {', '.join(dataset.classes) or 'no labels'}.",
            "Label it with the same names, or use 'myolite predict' on unlabelled recordings.",
        )
    unknown = ", ".join(unknown_classes(dataset, run.classes))
    return [f"The run does not know {unknown}; those samples are not scored."] if unknown else []


def float_outputs(model: bytes, frontend: FrontEnd, windows: Windows) -> NDArray[np.float32]:
    """(windows, outputs) of a float model, less a half."""
    from ai_edge_litert.interpreter import Interpreter, OpResolverType

    interpreter = Interpreter(
        model_content=model,
        experimental_op_resolver_type=OpResolverType.BUILTIN_WITHOUT_DEFAULT_DELEGATES,
    )
    interpreter.allocate_tensors()
    (source,), (result,) = interpreter.get_input_details(), interpreter.get_output_details()
    answers = []
    for batch in windows.batches():
        for frames in frontend.apply(windows.raw(batch)) * np.float32(INPUT_SCALE):
            interpreter.reset_all_variables()  # an LSTM's state
            interpreter.set_tensor(source["index"], frames.reshape(source["shape"]))
            interpreter.invoke()
            answers.append(interpreter.get_tensor(result["index"]).ravel())
    return np.array(answers) - np.float32(0.5)
