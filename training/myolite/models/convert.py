"""From a run's float weights to .tflite files, with TensorFlow's converter."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myolite.models import backend
from myolite.models.backend import keras, native_output_hidden, tf
from myolite.models.network import Model, Shape, as_input, build_model
from myolite.run import Run

CALIBRATION_WINDOWS = 500


def convert(run: Run, weights: list[NDArray[np.float32]]) -> tuple[bytes, bytes]:
    """The float model and the int8 model, which takes the front end's bytes as they are."""
    backend.start(run.recipe.seed, run.recipe.training.threads)
    shape = Shape(run.window_frames, run.frontend.width, len(weights[-1]))
    model = build_model(run.record.layers, shape, final=run.recipe.network.output)
    model.set_weights(weights)
    frames = run.frontend.apply_to(run.windows("train").thinned(CALIBRATION_WINDOWS))
    return convert_model(model, frames)


def convert_model(model: Model, frames: NDArray[np.int8]) -> tuple[bytes, bytes]:
    """`model` is in its final form. frames: (windows, frames, width), to calibrate on."""
    function = tf.function(model, autograph=False).get_concrete_function(model.input.type_spec)
    # Only the slower way through a saved model makes an LSTM one operator. Left as a loop, it
    # crashes the calibration.
    recurrent = any(isinstance(layer, keras.layers.LSTM) for layer in model.layers)
    owner = _owner_of(model) if recurrent else None

    with native_output_hidden(), warnings.catch_warnings(action="ignore"):
        converter = tf.lite.TFLiteConverter.from_concrete_functions([function], owner)
        as_float = converter.convert()
        converter = tf.lite.TFLiteConverter.from_concrete_functions([function], owner)
        converter.optimizations = [tf.lite.Optimize.DEFAULT]
        converter.representative_dataset = lambda: _calibration(frames)
        converter.target_spec.supported_ops = [tf.lite.OpsSet.TFLITE_BUILTINS_INT8]
        converter.inference_input_type = converter.inference_output_type = tf.int8
        # The boards' library silently uses only the first of a dense layer's scales.
        converter._experimental_disable_per_channel_quantization_for_dense_layers = True
        return as_float, _without_names(converter.convert())


def _owner_of(model: Model) -> Any:
    """Holds the weights alone: saving the model itself would trace each of its layers again."""
    owner = tf.Module()
    owner.kept = list(model.weights)
    return owner


def _calibration(frames: NDArray[np.int8]) -> Iterator[list[Any]]:
    """Training windows. One value at each end of int8 pins the input's scale and zero point."""
    extremes = frames[[0, -1]]
    extremes[:, 0, 0] = (-128, 127)
    for window in (*frames, *extremes):
        yield [as_input(window[None])]


def _without_names(model: bytes) -> bytes:
    """Tensor names and metadata are a fifth of a small model's flash, and no board reads them."""
    from tensorflow.lite.tools import flatbuffer_utils

    parsed = flatbuffer_utils.convert_bytearray_to_object(bytearray(model))
    flatbuffer_utils.strip_strings(parsed)
    for entry in parsed.metadata or []:
        parsed.buffers[entry.buffer].data = None
    parsed.metadata = None
    return bytes(flatbuffer_utils.convert_object_to_bytearray(parsed))
