"""The one place that imports TensorFlow: quietly, on the CPU, and so that results repeat."""

import contextlib
import gc
import os
import platform
import sys
import tempfile
from collections.abc import Iterator


@contextlib.contextmanager
def native_output_hidden() -> Iterator[None]:
    """TensorFlow's C++ logs to the file descriptors, and some of it heeds no setting."""
    sys.stdout.flush()
    sys.stderr.flush()
    saved = {descriptor: os.dup(descriptor) for descriptor in (1, 2)}
    with tempfile.TemporaryFile() as sink:
        try:
            for descriptor in saved:
                os.dup2(sink.fileno(), descriptor)
            yield
        finally:
            sys.stdout.flush()
            sys.stderr.flush()
            for descriptor, copy in saved.items():
                os.dup2(copy, descriptor)
                os.close(copy)


os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
os.environ.setdefault("CUDA_VISIBLE_DEVICES", "-1")
if platform.machine() == "x86_64":  # a third faster, but on by default only for newer processors
    os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "1")
os.environ["TF_USE_LEGACY_KERAS"] = "1"  # the pruning library rejects Keras 3

gc.disable()  # the import makes a million lasting objects, which each collection would walk
try:
    with native_output_hidden():
        import tensorflow as tf
        import tf_keras as keras
finally:
    gc.freeze()
    gc.enable()

tf.get_logger().setLevel("ERROR")

__all__ = ["keras", "native_output_hidden", "start", "tf"]


def start(seed: int, threads: int) -> None:
    """Begin a model: the same seed and threads give the same weights."""
    # The count can be set only before a process's first operation.
    with contextlib.suppress(RuntimeError):
        tf.config.threading.set_intra_op_parallelism_threads(threads)
        tf.config.threading.set_inter_op_parallelism_threads(1)
    keras.backend.clear_session()
    keras.utils.set_random_seed(seed)
    with native_output_hidden():
        tf.zeros(1)
