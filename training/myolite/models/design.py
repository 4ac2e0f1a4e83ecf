"""Settle a recipe's "auto" keys from the rate, the channels and the training signal."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from myolite.data.corpus import Corpus
from myolite.errors import MyoliteError
from myolite.models import rules
from myolite.models.guesses import guesses
from myolite.models.linear import LAYERS as LINEAR_LAYERS
from myolite.models.linear import Levels, separability
from myolite.models.rules import MAX_TRAINING_FRAMES
from myolite.models.sensor import has_offset, is_envelope
from myolite.recipe import Recipe, TrainingSettings
from myolite.recipe.layers import Layer, columns_after, frames_used, total_stride
from myolite.signal.filter import MIN_RATE_HZ, filter_for, filtered_corpus
from myolite.signal.fitting import fit_frontend, unfitted_frontend
from myolite.signal.frontend import (
    MAX_FRAME_SAMPLES,
    MAX_HIGHPASS_SAMPLES,
    FrontEnd,
)

MAX_WINDOW_VALUES = 1 << 20
MAX_BATCH_FRAMES = 20_000
MIN_BATCH = 32


@dataclass(frozen=True)
class Design:
    """`recipe` has no "auto" left in it, and `guesses` say in sentences what became of each.

    favours_linear: whether a linear model is taken unless the CNN is clearly better.
    """

    recipe: Recipe
    frontend: FrontEnd
    layers: tuple[Layer, ...]
    window_frames: int
    hop_frames: int
    favours_linear: bool = False
    guesses: tuple[str, ...] = ()

    @property
    def window_samples(self) -> int:
        return self.frontend.window_samples(self.window_frames)

    @property
    def hop_samples(self) -> int:
        return self.hop_frames * self.frontend.frame_samples

    @property
    def training_frames(self) -> int:
        """A network that pools over time learns as much from short pieces of a long window."""
        if not self._pools or columns_after(self.layers, MAX_TRAINING_FRAMES) < 4:
            return self.window_frames
        return frames_used(self.layers, min(self.window_frames, MAX_TRAINING_FRAMES))

    @property
    def training(self) -> TrainingSettings:
        """The recipe's, with fewer windows a batch where each is worth several short ones."""
        settings = self.recipe.training
        if not self._pools:
            return settings
        size = min(settings.batch_size, max(MAX_BATCH_FRAMES // self.training_frames, MIN_BATCH))
        return settings.model_copy(update={"batch_size": size})

    @property
    def _pools(self) -> bool:
        return any(layer.kind == "average_pool" for layer in self.layers)


def design_for(recipe: Recipe, corpus: Corpus, rate_hz: float, source: str) -> Design:
    """`corpus` is not yet filtered."""
    given = recipe
    recipe, frontend, frames = _front_end(recipe, corpus, rate_hz, source)
    too_short = MyoliteError(
        f"a window of {recipe.window.ms} ms is too short for the front end and the network "
        f"at the {rate_hz:g} Hz of {source}.",
        "Raise --window-ms, or check the rate.",
    )
    if frames < 1:
        raise too_short

    def with_filter(frames: int) -> FrontEnd:
        stage = filter_for(rate_hz, frontend.window_samples(frames))
        return replace(frontend, filter=stage) if recipe.frontend.filter else frontend

    corpus = filtered_corpus(corpus, with_filter(frames).filter)
    hop_frames = max(_samples(recipe.window.hop_ms, rate_hz) // frontend.frame_samples, 1)
    separable = False
    if not rules.is_waveform(recipe):
        draft = Design(recipe, frontend, (), frames, min(hop_frames, frames))
        windows = corpus.windows("train", draft.window_samples, draft.hop_samples)
        levels = Levels.of(fitted(draft, corpus, source).frontend, windows)
        separable = separability(levels) >= rules.SEPARABLE
    recipe = _settled(recipe, {"network.family": rules.family(recipe)})
    recipe = _settled(recipe, rules.learning(recipe, frames, frontend.width, separable))
    if recipe.network.family == "linear" and rules.is_waveform(recipe):
        raise MyoliteError(
            "a linear network averages its input, and the average of a waveform says nothing.",
            "Leave frontend.features at auto, or choose levels such as mav.",
        )
    layers = LINEAR_LAYERS if recipe.network.family == "linear" else recipe.network.layers
    assert layers != "auto"
    if columns_after(layers, frames) < 1:
        raise too_short
    frames, stride = frames_used(layers, frames), total_stride(layers)
    hop_frames = min(max(hop_frames // stride, 1) * stride, frames)
    seconds = float(np.diff(corpus.segments["train"]).sum() / rate_hz)
    design = Design(
        recipe,
        with_filter(frames),
        layers,
        frames,
        hop_frames,
        favours_linear=rules.favours_linear(seconds, separable),
        guesses=guesses(given, recipe, rate_hz, frontend.window_samples(frames), separable),
    )
    return fitted(design, corpus, source)


def as_trained(recipe: Recipe) -> Recipe:
    """A stored run's recipe. Keys that are newer than the run come filled with "auto"."""
    before = {"frontend.filter": False, "network.family": "conv", "augment.effort": 0}
    return _settled(recipe, before | {"prune.imitate_linear": 0})


def _front_end(
    recipe: Recipe, corpus: Corpus, rate_hz: float, source: str
) -> tuple[Recipe, FrontEnd, int]:
    """The recipe with its window settled, a front end not yet fitted, and the window's frames."""
    channels = corpus.samples.shape[1]
    blocks = corpus.blocks("train", max(round(rate_hz / 10), 4)).astype(np.float64)
    if not len(blocks):
        raise MyoliteError(f"{source} has only a few samples a take.", "Record longer takes.")
    sensor = "envelope" if is_envelope(corpus, rate_hz) else "raw"
    recipe = _settled(recipe, {"decision.sensor": sensor})
    filters = recipe.decision.sensor == "raw" and rate_hz >= MIN_RATE_HZ
    recipe = _settled(recipe, {"frontend.filter": filters})
    if recipe.frontend.filter and rate_hz < MIN_RATE_HZ:
        raise MyoliteError(
            f"frontend.filter needs {MIN_RATE_HZ} Hz or more, and {source} has {rate_hz:g} Hz.",
            "Use --set frontend.filter=false, or check the rate.",
        )
    recipe = _settled(recipe, {"frontend.features": rules.features(recipe, channels, rate_hz)})
    offset = not recipe.frontend.filter and has_offset(blocks)
    recipe = _settled(recipe, rules.timing(recipe, rate_hz, offset))
    settings = recipe.frontend
    assert settings.features != "auto"
    frame_samples = max(_samples(settings.frame_ms, rate_hz), 1)
    highpass = _samples(settings.highpass_ms, rate_hz)
    highpass = highpass and min(1 << max(round(np.log2(highpass)), 1), MAX_HIGHPASS_SAMPLES)
    features = tuple(dict.fromkeys(settings.features))
    frontend = unfitted_frontend(channels, features, frame_samples, highpass, settings.compand)
    frontend = replace(frontend, band_step=rules.band_step(rate_hz))
    frames = (_samples(recipe.window.ms, rate_hz) - frontend.lead_in_samples) // frame_samples
    if frame_samples > MAX_FRAME_SAMPLES or frames * channels > MAX_WINDOW_VALUES:
        raise MyoliteError(
            f"the recipe's window or frame is too long for {source}: the limits are "
            f"{MAX_WINDOW_VALUES:,} values a window and {MAX_FRAME_SAMPLES:,} samples a frame.",
            "Lower window.ms or frontend.frame_ms.",
        )
    return recipe, frontend, frames


def fitted(design: Design, corpus: Corpus, source: str) -> Design:
    """With the front end's constants fitted on the training part of a filtered corpus."""
    windows = corpus.windows("train", design.window_samples, design.hop_samples)
    if not len(windows):
        raise MyoliteError(
            f"no labelled stretch of {source} that is used for training is as long as "
            f"the window of {design.recipe.window.ms:.0f} ms.",
            "Lower --window-ms, or check the rate and the labels.",
        )
    values = design.window_samples * design.frontend.channels
    raw = windows.thinned(max(2_000_000 // values, 50)).raw()
    envelope = design.recipe.decision.sensor == "envelope"
    return replace(design, frontend=fit_frontend(design.frontend, raw, envelope))


def _settled(recipe: Recipe, rules: dict[str, Any]) -> Recipe:
    def is_auto(key: str) -> bool:
        section, name = key.split(".")
        return bool(getattr(getattr(recipe, section), name) == "auto")

    return recipe.changed({key: value for key, value in rules.items() if is_auto(key)})


def _samples(ms: float | str, rate_hz: float) -> int:
    return int(float(ms) * rate_hz / 1000 + 1e-6)
