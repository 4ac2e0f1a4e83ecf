"""Layers as recipes describe them, and their shapes, with no TensorFlow."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple

from pydantic import Field, model_validator

from myolite.config import Settings
from myolite.errors import MyoliteError

LSTM_GATES = 4


class Layer(Settings):
    """`filters` also counts the units of a dense layer or an LSTM.

    An average pool and a global max pool cover all that is left; a local average slides, as a max
    pool does. A depthwise layer gives each of its inputs one filter of its own. A kernel with a
    `dilation` takes every so-manyth column.
    `kernel` and `stride` run along time. A network in which any layer sets `across` takes its
    window as a picture, time by electrode: a kernel then covers `across` electrodes, and a max
    pool also steps by that many. Otherwise every filter takes all the electrodes at once.
    """

    kind: Literal[
        "conv",
        "depthwise",
        "max_pool",
        "local_average",
        "average_pool",
        "global_max_pool",
        "lstm",
        "dense",
        "dropout",
    ]
    filters: int = Field(default=1, ge=1, le=4096)
    kernel: int = Field(default=1, ge=1, le=4096)
    stride: int = Field(default=1, ge=1, le=4096)
    dilation: int = Field(default=1, ge=1, le=4096)
    across: int = Field(default=0, ge=0, le=4096)
    padding: Literal["valid", "same"] = "valid"
    activation: Literal["relu", "relu6", "tanh", "sigmoid", "linear"] = "relu"
    initializer: Literal["glorot_uniform", "orthogonal"] = "glorot_uniform"
    batch_norm: bool = False
    rate: float = Field(default=0.0, ge=0, lt=1)

    @model_validator(mode="after")
    def _runs_on_the_boards(self) -> "Layer":
        if self.dilation > 1 and not (self.convolves and self.stride == 1):
            raise ValueError("Give a dilation only to a conv or depthwise layer of stride 1")
        if self.kind == "depthwise" and self.filters > 1:
            raise ValueError("Leave out 'filters': a depthwise layer has one for each input")
        return self

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(exclude_defaults=True)

    @property
    def slides(self) -> bool:
        return self.convolves or self.kind in ("max_pool", "local_average")

    @property
    def convolves(self) -> bool:
        return self.kind in ("conv", "depthwise")

    @property
    def span(self) -> int:
        """The columns from a kernel's first to its last."""
        return (self.kernel - 1) * self.dilation + 1

    @property
    def has_filters(self) -> bool:
        """Whether `filters` sets the depth of its output."""
        return self.kind in ("conv", "dense", "lstm")


class Size(NamedTuple):
    """What passes between two layers. `electrodes` is 1 unless the window is a picture."""

    columns: int
    electrodes: int
    depth: int


def is_picture(layers: Sequence[Layer]) -> bool:
    return any(layer.across for layer in layers)


def total_stride(layers: Sequence[Layer]) -> int:
    stride = 1
    for layer in layers:
        stride *= layer.stride if layer.slides else 1
    return stride


def columns_after(layers: Sequence[Layer], frames: int) -> int:
    """Columns left after the sliding layers; less than 1 when the window is too short."""
    for layer in layers:
        if layer.slides and frames > 0:
            frames = _slid(frames, layer.span, layer.stride, layer.padding)
    return frames


def frames_used(layers: Sequence[Layer], frames: int) -> int:
    """The most frames, up to `frames`, of which an unpadded network leaves none unseen."""
    if is_picture(layers) or any(layer.slides and layer.padding == "same" for layer in layers):
        return frames
    used = columns_after(layers, frames)
    for layer in reversed(layers):
        if layer.slides:
            used = (used - 1) * layer.stride + layer.span
    return used


def sizes(layers: Sequence[Layer], frames: int, width: int) -> Iterator[tuple[Layer, Size, Size]]:
    """Each layer with its input and its output. An LSTM passes on time only to another LSTM."""
    before = Size(frames, width, 1) if is_picture(layers) else Size(frames, 1, width)
    for index, layer in enumerate(layers):
        columns, electrodes, depth = before
        if layer.slides:
            across = max(layer.across, 1)
            step = 1 if layer.convolves else across
            columns = _slid(columns, layer.span, layer.stride, layer.padding)
            electrodes = _slid(electrodes, across, step, layer.padding)
        elif layer.kind == "lstm" and any(later.kind == "lstm" for later in layers[index + 1 :]):
            electrodes = 1
        elif layer.kind != "dropout":
            columns = electrodes = 1
        after = Size(columns, electrodes, layer.filters if layer.has_filters else depth)
        yield layer, before, after
        before = after


def cost(layers: Sequence[Layer], frames: int, width: int, outputs: int) -> tuple[int, int]:
    """Weights, and multiply-accumulates a window, with the output layer."""
    weights = macs = 0
    with_output = (*layers, Layer(kind="dense", filters=outputs))
    for layer, before, after in sizes(with_output, frames, width):
        if layer.convolves:
            inputs = layer.kernel * max(layer.across, 1)
            inputs *= before.depth if layer.has_filters else 1
            uses = after.columns * after.electrodes
        elif layer.kind == "lstm":
            inputs = LSTM_GATES * (before.electrodes * before.depth + layer.filters)
            uses = before.columns
        elif layer.kind == "dense":
            inputs, uses = before.columns * before.electrodes * before.depth, 1
        else:
            continue
        weights += inputs * after.depth
        macs += inputs * after.depth * uses
    return weights, macs


def check_layers(layers: Sequence[Layer], frames: int, width: int, prune_kind: str) -> None:
    """Refuse, before any training, a network that cannot be built or pruned."""
    flat = False
    for number, (layer, _, after) in enumerate(sizes(layers, frames, width), start=1):
        if flat and layer.kind not in ("dense", "dropout"):
            raise MyoliteError(
                f"layer {number} of the recipe, a {layer.kind}, comes after time has been dropped.",
                "Put convolutions and pools first, then LSTMs, then dense layers.",
            )
        if min(after) < 1:
            raise MyoliteError(
                f"layer {number} of the recipe, a {layer.kind}, is larger than what is left of "
                f"a window of {frames} frames of {width} values.",
                "Lower its 'kernel', 'dilation' or 'across', or use a longer window.",
            )
        if layer.kind == "depthwise" and layer.stride > 1 and is_picture(layers):
            raise MyoliteError(
                f"layer {number} of the recipe is depthwise with a stride, in a network whose "
                "kernels slide across the electrodes.",
                "Give it a stride of 1, and put a pool after it.",
            )
        flat |= layer.kind == "dense"
        if layer.kind == "lstm":
            later = [other.kind for other in layers[number:] if other.kind != "dropout"]
            flat = later[:1] != ["lstm"]
    recurrent = any(layer.kind == "lstm" for layer in layers)
    if (recurrent and prune_kind != "none") or (is_picture(layers) and prune_kind == "filters"):
        raise MyoliteError(
            f"prune.kind is '{prune_kind}', which cannot prune a network with "
            f"{'an LSTM' if recurrent else 'kernels that slide across the electrodes'}.",
            "Use --set prune.kind=none.",
        )


def _slid(length: int, kernel: int, stride: int, padding: str) -> int:
    return (length - (kernel if padding == "valid" else 1)) // stride + 1
