"""Keras models from layers. A 1D convolution is written as 1 x k, which needs no reshapes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myolite.models.backend import keras, tf
from myolite.recipe.layers import Layer, Size, is_picture, sizes
from myolite.signal.frontend import INPUT_SCALE

Model = Any  # a tf_keras model

_POOLS = {"max_pool": keras.layers.MaxPooling2D, "local_average": keras.layers.AveragePooling2D}
_BATCH_VALUES = 25_000  # of input; the layers' outputs then stay in the cache


@dataclass(frozen=True)
class Shape:
    """What a network takes and gives: (frames, width) in, `outputs` logits out."""

    frames: int
    width: int
    outputs: int


def build_model(layers: Sequence[Layer], shape: Shape, final: str | None = None) -> Model:
    """A model that ends in logits and, if it pools over time, takes windows of any length.

    With `final`, an activation, it is the form to convert: one window of the exact length, and
    a pooling operator that the boards' library computes as the desktop does.
    """
    picture = is_picture(layers)
    pools = any(layer.kind == "average_pool" for layer in layers)
    frames = None if pools and not final else shape.frames
    inputs = keras.Input((1, frames, shape.width), batch_size=1 if final else None)
    x = keras.layers.Reshape((frames or -1, shape.width, 1))(inputs) if picture else inputs

    def extent(along_time: int, across: int) -> tuple[int, int]:
        return (along_time, max(across, 1)) if picture else (1, along_time)

    for index, (layer, before, after) in enumerate(sizes(layers, shape.frames, shape.width)):
        name, kernel = f"layer{index}", extent(layer.kernel, layer.across)
        if layer.kind == "average_pool" and final:
            x = keras.layers.AveragePooling2D(extent(before.columns, before.electrodes))(x)
        elif layer.kind == "average_pool":
            x = keras.layers.GlobalAveragePooling2D(keepdims=True)(x)
        elif layer.kind == "global_max_pool":
            x = keras.layers.MaxPooling2D(extent(before.columns, before.electrodes))(x)
        elif layer.kind in _POOLS:
            x = _POOLS[layer.kind](kernel, extent(layer.stride, layer.across), layer.padding)(x)
        elif layer.kind == "dropout":
            x = keras.layers.Dropout(layer.rate)(x)
        elif layer.kind == "lstm":
            x = _lstm(layer, x, name, before, every_step=after.columns == before.columns)
        else:
            step, dilation = extent(layer.stride, 1), extent(layer.dilation, 1)
            x = _weighted(layer, x, name, kernel, step, dilation)
    # The output layer starts as the layer before it does.
    last = next((layer for layer in reversed(layers) if layer.has_filters), Layer(kind="dense"))
    output = Layer(
        kind="dense", filters=shape.outputs, activation="linear", initializer=last.initializer
    )
    x = _weighted(output, x, "output")
    return keras.Model(inputs, keras.layers.Activation(final)(x) if final else x)


def _weighted(
    layer: Layer,
    x: Any,
    name: str,
    kernel: Sequence[int] = (),
    step: Sequence[int] = (),
    dilation: Sequence[int] = (),
) -> Any:
    shared: dict[str, Any] = {"name": name, "use_bias": not layer.batch_norm}
    shared[f"{'kernel' if layer.has_filters else 'depthwise'}_initializer"] = layer.initializer
    sliding = {"padding": layer.padding, "dilation_rate": dilation, **shared}
    if layer.kind == "conv":
        x = keras.layers.Conv2D(layer.filters, kernel, step, **sliding)(x)
    elif layer.kind == "depthwise":
        # TensorFlow wants equal strides. One row has no room to stride in, so nothing changes.
        x = keras.layers.DepthwiseConv2D(kernel, layer.stride, **sliding)(x)
    else:
        x = keras.layers.Dense(layer.filters, **shared)(keras.layers.Flatten()(x))
    if layer.batch_norm:
        x = keras.layers.BatchNormalization(momentum=0.95, name=f"{name}_norm")(x)
    activation = tf.nn.relu6 if layer.activation == "relu6" else layer.activation
    return keras.layers.Activation(activation, name=f"{name}_out")(x)


def _lstm(layer: Layer, x: Any, name: str, before: Size, every_step: bool) -> Any:
    if x.shape.rank != 3:
        x = keras.layers.Reshape((before.columns, before.electrodes * before.depth))(x)
    return keras.layers.LSTM(
        layer.filters, kernel_initializer=layer.initializer, return_sequences=every_step, name=name
    )(x)


def as_input(frames: NDArray[np.int8]) -> NDArray[np.float32]:
    """(windows, frames, width) int8 from the front end to (windows, 1, frames, width) float32."""
    return frames[:, None].astype(np.float32) * np.float32(INPUT_SCALE)


def predictor(model: Model) -> Callable[[NDArray[np.int8]], NDArray[np.float32]]:
    """From the front end's frames to the model's outputs, with whatever weights it has by then."""
    graph = tf.function(model, input_signature=[model.input.type_spec], autograph=False)

    def outputs(frames: NDArray[np.int8]) -> NDArray[np.float32]:
        size = max(1, _BATCH_VALUES // frames[0].size)
        batches = (as_input(frames[start : start + size]) for start in range(0, len(frames), size))
        return np.concatenate([graph(batch).numpy() for batch in batches])

    return outputs


def predict(model: Model, frames: NDArray[np.int8]) -> NDArray[np.float32]:
    return predictor(model)(frames)
