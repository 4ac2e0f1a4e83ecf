"""DeepConvLSTM, as Dellagostin proposed it for EMG in 2018. The network is in its recipe."""

import time

import numpy as np
from numpy.typing import NDArray

from myolite.data.corpus import Windows
from myolite.papers.paper import Paper, milliseconds
from myolite.run import Run
from myolite.steps.system import Figures
from myolite.tflite.interpreter import interpreter_name, run_int8

LIMIT_MS = 300
_TIMED_WINDOWS = 20


class DeepConvLstm(Paper):
    def measures(
        self, run: Run, windows: Windows, outputs: NDArray[np.int8], held_out: bool
    ) -> Figures:
        raw, model = windows.thinned(_TIMED_WINDOWS).raw(), run.model_bytes()
        started = time.thread_time()
        run_int8(model, run.frontend.apply(raw))
        classifying_ms = 1000 * (time.thread_time() - started) / len(raw)
        window_ms = milliseconds(run.window_samples, run.rate_hz)
        delay_ms = window_ms + classifying_ms
        training_s = run.record.published["training_cpu_s"]
        lines = [
            f"Training took {training_s:.0f} s of processor time. One classification takes "
            f"{classifying_ms:.1f} ms on this computer, on {interpreter_name()}.",
            f"With the {window_ms:.0f} ms window that is {delay_ms:.0f} ms, "
            f"{'within' if delay_ms <= LIMIT_MS else 'over'} the limit of {LIMIT_MS} ms. "
            "A board is far slower.",
        ]
        return {"classifying_ms": classifying_ms, "delay_ms": delay_ms, "lines": lines}
