"""What "auto" means in a recipe. docs/training.md gives the reasons.

The rules see the rate, the channel count and the kind of sensor, never a data set's name. Each
gives dotted recipe keys.
"""

from typing import Any

from myolite.recipe import Recipe
from myolite.signal.frontend import BAND_TAPS, lead_in_samples

FEW_CHANNELS = 3
MIN_WAVEFORM_RATE_HZ = 300
MAX_TRAINING_FRAMES = 2500  # a longer window is learnt from in pieces
SEPARABLE = 0.95  # the balanced accuracy of a linear rule on its own training windows

_WAVEFORM_FRAMES_PER_S = 700  # faster signals are averaged down to about this
_LEVEL_FRAME_MS = 40
_LONG_WINDOW_FRAMES = 600
_FIRST_LAYER_WEIGHTS = 10_000  # before pruning; keeps a model of many channels under 24 kB
_MAX_WIDTH = 128  # of a frame, since a linear model's lesson keeps that many values a gesture
_BAND_RATE_HZ = 1000
_MAX_DILATION = 4
_LITTLE_DATA_S, _VERY_LITTLE_DATA_S = 240, 25
_AUGMENTATIONS = ("gain", "channel_gain", "effort", "noise", "scatter")

Rules = dict[str, Any]


def features(recipe: Recipe, channels: int, rate_hz: float) -> list[str]:
    """With few channels the signal's shape carries the class; with many, their levels do."""
    few = channels <= FEW_CHANNELS
    if recipe.decision.sensor == "envelope":
        return ["sample", "wl"] if few else ["sample"]
    fast = rate_hz >= MIN_WAVEFORM_RATE_HZ  # a slower rate folds the spectrum onto itself
    if few and fast and recipe.network.family != "linear":
        return ["sample"]
    neighbours = ["neighbour", "neighbour2"][: (channels > 1) + (not few)]
    rich = ["mav", *BAND_TAPS, *neighbours]
    if fast and channels * len(rich) <= _MAX_WIDTH:
        return rich
    return ["mav", "wl" if fast or few else "rms", *neighbours]


def band_step(rate_hz: float) -> int:
    """Keeps the four bands within the 500 Hz that surface EMG has."""
    return max(round(rate_hz / _BAND_RATE_HZ), 1)


def family(recipe: Recipe) -> str:
    """Whoever shapes the network or its pruning wants that network, and no linear one."""
    network = recipe.network
    untouched = network.layers == "auto" and network.width == 1 and recipe.prune.kind == "filters"
    untouched &= network.output == "softmax"
    return "conv_or_linear" if untouched and not is_waveform(recipe) else "conv"


def favours_linear(training_s: float, separable: bool) -> bool:
    """Where takes are separable the CNN is held close to the linear model, and needs less data."""
    return training_s < (_VERY_LITTLE_DATA_S if separable else _LITTLE_DATA_S)


def is_waveform(recipe: Recipe) -> bool:
    return recipe.decision.sensor != "envelope" and recipe.frontend.features == ("sample",)


def timing(recipe: Recipe, rate_hz: float, has_offset: bool) -> Rules:
    period_ms = 1000 / rate_hz
    if is_waveform(recipe):
        return {
            "window.ms": 300,
            "frontend.frame_ms": period_ms * max(round(rate_hz / _WAVEFORM_FRAMES_PER_S), 1),
            "frontend.highpass_ms": 16 if has_offset else 0,
        }
    if recipe.decision.sensor == "envelope":
        window_ms = max(200, 4 * period_ms)
        frame_ms = _LEVEL_FRAME_MS
        return {"window.ms": window_ms, "frontend.frame_ms": frame_ms, "frontend.highpass_ms": 0}
    window_ms = max(200, 16 * period_ms) if recipe.window.ms == "auto" else recipe.window.ms
    highpass_ms = max(16, 4 * period_ms) if has_offset else 0
    assert recipe.frontend.features != "auto"
    reach = lead_in_samples(recipe.frontend.features, 0, band_step(rate_hz))
    lead_in_ms = max(highpass_ms - period_ms, 0) + period_ms * reach
    usable = int((window_ms - lead_in_ms) / period_ms + 1e-6)
    # Of the frames a little under the longest, the one that leaves least of the window unused.
    longest = max(int(_LEVEL_FRAME_MS / period_ms + 1e-6), 1)
    frame = min(range(longest, 3 * longest // 4, -1), key=lambda samples: usable % samples)
    return {
        "window.ms": window_ms,
        "frontend.frame_ms": frame * period_ms,
        "frontend.highpass_ms": highpass_ms,
    }


def learning(recipe: Recipe, frames: int, width: int, separable: bool) -> Rules:
    """For windows of `frames` frames of `width` values each.

    `separable`: whether a linear rule tells the training windows apart.
    """

    def layer(kind: str, filters: int, **shape: int) -> Rules:
        filters = max(4 * round(filters * recipe.network.width / 4), 4)
        return {"kind": kind, "filters": filters, **shape, "batch_norm": True}

    def conv(filters: int, kernel: int, stride: int = 1) -> Rules:
        return layer("conv", filters, kernel=kernel, stride=stride)

    def first(filters: int, kernel: int, stride: int = 1) -> Rules:
        return conv(min(filters, max(_FIRST_LAYER_WEIGHTS // (kernel * width), 16)), kernel, stride)

    def dropout(rate: float) -> Rules:
        return {"kind": "dropout", "rate": rate}

    def rules(
        layers: list[Rules], steps: tuple[int, int], imitate: float = 0, **augment: float
    ) -> Rules:
        layers = _in_family(layers, recipe.network.family, frames)
        keys = {f"augment.{key}": augment.get(key, 0) for key in _AUGMENTATIONS}
        return {
            "network.layers": layers,
            "training.steps": steps[0],
            "prune.steps": steps[1],
            "prune.imitate_linear": imitate,
            **keys,
        }

    pool = {"kind": "average_pool"}
    if is_waveform(recipe):
        # In int8 a pool has its input's scale, which rare spikes would make too coarse for a mean.
        capped = {"activation": "relu6"}
        if frames >= _LONG_WINDOW_FRAMES:
            # The signal changes within such a window, so each piece is judged before the average.
            pieces = {"kind": "local_average", "kernel": 32, "stride": 8}
            layers = [first(32, 6, 2), conv(44, 4, 4), conv(64, 3, 2) | capped, pieces]
            return rules([*layers, conv(84, 1), pool], (300, 1300), gain=0.05, channel_gain=0.03)
        layers = [first(32, 6, 2), conv(64, 2, 2) | capped, pool, layer("dense", 84)]
        return rules(layers, (500, 1500), gain=0.05, channel_gain=0.03, effort=0.06)
    kernel = min(2, frames)
    if recipe.decision.sensor == "envelope":
        layers = [first(128, kernel), conv(84, 1), pool, layer("dense", 84), dropout(0.4)]
        return rules(layers, (1000, 2500), gain=0.03, channel_gain=0.1)
    if not separable:
        layers = [first(84, kernel), pool, layer("dense", 64), dropout(0.2)]
        return rules(layers, (500, 1000), gain=0.1, channel_gain=0.15, noise=0.3)
    # Little is left to learn but the accidents of these takes: stay close to the linear rule.
    layers = [first(84, 1), pool]
    varied = {"gain": 0.2, "channel_gain": 0.05, "effort": 0.4, "noise": 0.4, "scatter": 2}
    return rules(layers, (300, 500), imitate=0.25, **varied)


def _in_family(layers: list[Rules], family: str, frames: int) -> list[Rules]:
    """The plain network's layers, remade as the family has them."""
    if family == "linear":
        return [{"kind": "average_pool"}]
    if family not in ("depthwise", "dilated"):
        return layers
    first, *others = layers
    if family == "dilated":
        # One more convolution, whose two taps lie as far apart as the window can spare.
        columns = (frames - first["kernel"]) // first["stride"] + 1
        dilation = min(max(columns // 8, 2), _MAX_DILATION)
        wide = first | {"kernel": 2, "stride": 1, "dilation": dilation}
        return [first, wide, *others] if columns > dilation else layers
    # Each convolution along time becomes a filter for each input and then a mix of the inputs.
    split = []
    for layer in layers:
        if layer.get("kernel", 1) > 1 and (layer is not first or first["stride"] == 1):
            along = {key: layer[key] for key in ("kernel", "stride", "batch_norm")}
            split.append({"kind": "depthwise", **along, "activation": "linear"})
            layer = layer | {"kernel": 1, "stride": 1}
        split.append(layer)
    return split
