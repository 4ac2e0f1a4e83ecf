"""What "auto" means in a recipe. docs/training.md gives the reasons.

The rules see the rate, the channel count and the kind of sensor, never a data set's name. Each
gives dotted recipe keys.
"""

from typing import Any

from myolite.recipe import Recipe

FEW_CHANNELS = 3
MIN_WAVEFORM_RATE_HZ = 300
MAX_TRAINING_FRAMES = 1200  # a longer window is learnt from in pieces

_WAVEFORM_FRAMES_PER_S = 700  # faster signals are averaged down to about this
_LEVEL_FRAME_MS = 40
_LONG_WINDOW_FRAMES = 600
_FIRST_LAYER_WEIGHTS = 10_000  # before pruning; keeps a model of many channels under 24 kB
_SEPARABLE = 0.95
_AUGMENTATIONS = ("gain", "channel_gain", "noise", "scatter")

Rules = dict[str, Any]


def features(recipe: Recipe, channels: int, rate_hz: float) -> list[str]:
    """With few channels the signal's shape carries the class; with many, their levels do."""
    few = channels <= FEW_CHANNELS
    if recipe.decision.sensor == "envelope":
        return ["sample", "wl"] if few else ["sample"]
    if few and rate_hz >= MIN_WAVEFORM_RATE_HZ:
        return ["sample"]
    if few:
        return ["mav", "wl", "neighbour"] if channels > 1 else ["mav", "wl"]
    # A slow rate aliases the band, so that the slopes only repeat the levels.
    return ["mav", "wl" if rate_hz >= MIN_WAVEFORM_RATE_HZ else "rms", "neighbour", "neighbour2"]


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
    lead_in_ms = max(highpass_ms, period_ms * ("wl" in recipe.frontend.features))
    usable = int((window_ms - lead_in_ms) / period_ms + 1e-6)
    # Of the frames a little under the longest, the one that leaves least of the window unused.
    longest = max(int(_LEVEL_FRAME_MS / period_ms + 1e-6), 1)
    frame = min(range(longest, 3 * longest // 4, -1), key=lambda samples: usable % samples)
    return {
        "window.ms": window_ms,
        "frontend.frame_ms": frame * period_ms,
        "frontend.highpass_ms": highpass_ms,
    }


def learning(recipe: Recipe, frames: int, width: int, separability: float) -> Rules:
    """For windows of `frames` frames of `width` values each.

    `separability` is the balanced accuracy of a linear rule on the training windows' levels.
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

    def rules(layers: list[Rules], steps: tuple[int, int], **augment: float) -> Rules:
        keys = {f"augment.{key}": augment.get(key, 0) for key in _AUGMENTATIONS}
        return {
            "network.layers": layers,
            "training.steps": steps[0],
            "prune.steps": steps[1],
            **keys,
        }

    pool = {"kind": "average_pool"}
    if is_waveform(recipe):
        deeper = (
            [conv(44, 4, 4), conv(64, 3, 2)] if frames >= _LONG_WINDOW_FRAMES else [conv(64, 2, 2)]
        )
        # In int8 a pool has its input's scale, which rare spikes would make too coarse for a mean.
        deeper[-1]["activation"] = "relu6"
        layers = [first(32, 6, 2), *deeper, pool, layer("dense", 84)]
        return rules(layers, (1000, 2500), gain=0.05, channel_gain=0.03)
    kernel = min(2, frames)
    if recipe.decision.sensor == "envelope":
        layers = [first(128, kernel), conv(84, 1), pool, layer("dense", 84), dropout(0.4)]
        return rules(layers, (1000, 2500), gain=0.03, channel_gain=0.1)
    if separability < _SEPARABLE:
        layers = [first(84, kernel), pool, layer("dense", 64), dropout(0.2)]
        return rules(layers, (500, 1000), gain=0.1, channel_gain=0.15, noise=0.3)
    # Little is left to learn but the accidents of these takes: stay close to the linear rule.
    layers = [first(84, 1), pool]
    return rules(layers, (300, 500), gain=0.3, channel_gain=0.05, noise=0.4, scatter=2)
