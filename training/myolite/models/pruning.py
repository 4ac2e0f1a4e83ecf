"""Two ways to prune. Only removing filters makes a .tflite smaller and faster."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from myolite.models.backend import keras, native_output_hidden
from myolite.models.network import Model, Shape, build_model, predict
from myolite.recipe.layers import Layer


def remove_filters(
    model: Model, narrowed: Sequence[Layer], shape: Shape, frames: NDArray[np.int8]
) -> Model:
    """Drop the filters that pass least on: their spread over `frames` times the next weights."""
    weighted = [index for index, layer in enumerate(narrowed) if layer.has_filters]
    names = [*(f"layer{index}" for index in weighted), "output"]
    kept: dict[str, NDArray[np.int64]] = {"output": np.arange(shape.outputs)}
    depthwise: dict[str, list[str]] = {name: [] for name in names}  # those just before each layer
    for index, layer in enumerate(narrowed):
        if layer.kind == "depthwise":
            depthwise[names[np.searchsorted(weighted, index)]].append(f"layer{index}")
    for index, name, following in zip(weighted, names, names[1:], strict=False):
        filters = model.get_layer(name).kernel.shape[-1]
        last = [name, *depthwise[following]][-1]
        probe = keras.Model(model.input, model.get_layer(f"{last}_out").output)
        spread = predict(probe, frames).reshape(-1, filters).std(axis=0)
        outgoing = _by_input(model.get_layer(following).get_weights()[0], filters)
        importance = spread * np.sqrt((outgoing**2).sum(axis=(0, 2)))
        kept[name] = np.sort(np.argsort(-importance, kind="stable")[: narrowed[index].filters])

    smaller = build_model(narrowed, shape)
    inputs, width = np.arange(shape.width), shape.width

    def copy(name: str, filters: NDArray[np.int64], outputs: NDArray[np.int64]) -> None:
        kernel, *bias = model.get_layer(name).get_weights()
        target = smaller.get_layer(name)
        kernel = _by_input(kernel, width)[:, inputs][:, :, filters]
        target.set_weights([kernel.reshape(target.weights[0].shape), *(b[outputs] for b in bias)])
        if not bias:
            statistics = model.get_layer(f"{name}_norm").get_weights()
            smaller.get_layer(f"{name}_norm").set_weights([s[outputs] for s in statistics])

    for name in names:
        for passing in depthwise[name]:
            copy(passing, np.arange(1), inputs)
        copy(name, kept[name], kept[name])
        inputs, width = kept[name], model.get_layer(name).kernel.shape[-1]
    return smaller


def _by_input(kernel: NDArray[np.float32], width: int) -> NDArray[np.float32]:
    """A convolution's or a dense layer's kernel as (positions, inputs, filters)."""
    return kernel.reshape(-1, width, kernel.shape[-1])


def zero_small_weights(
    model: Model, amount: float, steps: int, fine_tune: Callable[[Model], None]
) -> None:
    """Magnitude pruning, in place. Sparsity rises over the first two thirds of `fine_tune`."""
    with native_output_hidden():
        from tensorflow_model_optimization.python.core.api.sparsity import keras as sparsity

    frequency = max(steps // 60, 1)
    end_step = frequency * max(2 * steps // 3 // frequency, 1)
    schedule = sparsity.PolynomialDecay(0.0, amount, 0, end_step, frequency=frequency)

    def wrapped(layer: keras.layers.Layer) -> keras.layers.Layer:
        # A layer of a few weights has none to spare, and none worth saving.
        worthwhile = hasattr(layer, "kernel") and np.prod(layer.kernel.shape) >= 256
        return sparsity.prune_low_magnitude(layer, schedule) if worthwhile else layer

    masked = keras.models.clone_model(model, clone_function=wrapped)
    stepper = sparsity.UpdatePruningStep()
    stepper.set_model(masked)
    stepper.on_train_begin()
    fine_tune(masked)
    stepper.on_epoch_end(0)
    model.set_weights(sparsity.strip_pruning(masked).get_weights())
