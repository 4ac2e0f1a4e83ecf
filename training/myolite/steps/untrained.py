"""A run that has seen no recording: its head sits straight on the front end's features.

It knows only rest until it is taught. With nothing to measure, it assumes how a gesture scatters.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from myolite.data.counts import Scale
from myolite.data.limits import MAX_CHANNELS, MAX_RATE_HZ
from myolite.data.recording import numbered_channels
from myolite.errors import MyoliteError
from myolite.recipe import load_recipe
from myolite.recipe.layers import Layer
from myolite.run import Run, check_destination
from myolite.run.record import DataRecord, Trained
from myolite.signal.decision import GATE_OFF, LEVEL_ONE, NO_RAIL, DecisionRule, steps_above
from myolite.signal.filter import MIN_RATE_HZ, filter_for
from myolite.signal.fitting import unfitted_frontend, with_range
from myolite.signal.frontend import FRACTION_BITS, INPUT_SCALE, LOG_ONE, Feature, FrontEnd
from myolite.signal.head_fit import Fitted, head_with, lesson_for, meter_for
from myolite.signal.lesson import Gesture
from myolite.signal.levels import APART, TERMS
from myolite.signal.scatter import Floats, gain_scatter
from myolite.steps.taught_run import Pieces, Take, save_whole
from myolite.tflite.edit import pooling_model, without_head

_MOST_CHANNELS = 32
_LEAST_RATE_HZ = 20
_FRAME_MS, _FRAMES = 40, 5
_STEPS_PER_OCTAVE = 18  # int8 then spans levels from under a count to some thousands
# Standard deviations in octaves: of one value alone, and of the gains of `gain_scatter`.
_OWN_OCTAVES, _GAIN_OCTAVES = 0.1, (0.12, 0.25, 0.12)
_LIMIT_PER_LEVEL = 11.0
_ALIKE = 4.0
_APART: dict[Feature, int] = {"neighbour": 1, "neighbour2": 2}


def untrained_run(
    out: Path, rate_hz: float, channels: int, adc_bits: int = 12, envelope: bool = False
) -> Run:
    least_hz = _LEAST_RATE_HZ if envelope else MIN_RATE_HZ
    most = min(_MOST_CHANNELS, MAX_CHANNELS)
    if not (least_hz <= rate_hz <= min(MAX_RATE_HZ, 20_000) and 1 <= channels <= most):
        raise MyoliteError(
            f"firmware that is taught with no training cannot have {channels} channels at "
            f"{rate_hz:g} Hz.",
            f"Give --channels from 1 to {most}, and a --rate from {least_hz} to 20000.",
        )
    check_destination(out)
    frontend = _frontend(rate_hz, channels, envelope)
    rule = _rule(frontend, rate_hz, adc_bits, envelope)
    model, as_float = (pooling_model(_FRAMES, frontend.width, s) for s in (INPUT_SCALE, None))
    layers = (Layer(kind="average_pool"),)
    recipe = load_recipe().changed(
        {
            "board": None,
            "window.ms": 1000 * rule.window_samples / rate_hz,
            "frontend.features": frontend.features,
            "frontend.frame_ms": 1000 * frontend.frame_samples / rate_hz,
            "frontend.highpass_ms": 0,
            "frontend.filter": not envelope,
            "network.layers": [layer.to_dict() for layer in layers],
            "decision.sensor": "envelope" if envelope else "raw",
        }
    )

    def scatter(apart: Sequence[int]) -> Floats:
        own = _OWN_OCTAVES**2 * np.eye(len(apart) * channels)
        return own + gain_scatter(apart, channels, *_GAIN_OCTAVES)

    levels = TERMS * channels
    meter = replace(meter_for(rule, frontend, rate_hz), knees=(LEVEL_ONE,) * levels)
    spread = (
        scatter([_APART.get(feature, 0) for feature in frontend.features]) * _STEPS_PER_OCTAVE**2
    )
    limit = _LIMIT_PER_LEVEL * max(levels, 12)
    head = head_with(recipe.decision, rule, meter, scatter(APART), spread, limit, _ALIKE)
    rest = Gesture("rest", -GATE_OFF, 0, 0, (0,) * channels, (0,) * levels, (0,) * frontend.width)
    lesson = lesson_for(head, rule, frontend, without_head(model), [rest])

    # The self-test and the harness need samples to compare on, and any will do.
    middle = 2 ** (adc_bits - 1)
    noise = np.random.default_rng(0).normal(
        middle, middle / 64, (2, 8 * rule.window_samples, channels)
    )
    train, test = ([Take("rest", samples.astype(np.int16))] for samples in noise)
    pieces: Pieces = {"train": train, "validation": [], "test": test}
    record = Trained.model_construct(
        recipe=recipe,
        classes=lesson.classes,
        rate_hz=rate_hz,
        scale=Scale((0.0,) * channels, 1.0),
        frontend=frontend,
        window_frames=_FRAMES,
        hop_frames=1,
        decision=rule,
        data=DataRecord(
            source="no recordings",
            sha256="",
            simulated=False,
            unit="counts",
            channels=channels,
            channel_names=numbered_channels(channels),
            recordings=0,
            samples=0,
            warnings=("It has not been taught, and its figures are of noise.",),
        ),
        taught={"from": "", "gestures": ()},
        layers=layers,
    )
    weights = [np.zeros((frontend.width, 1), np.float32), np.zeros(1, np.float32)]
    nothing = np.empty(0, np.uint64)
    return save_whole(out, record, pieces, weights, as_float, model, Fitted(head, lesson), nothing)


def _frontend(rate_hz: float, channels: int, envelope: bool) -> FrontEnd:
    features: tuple[Feature, ...] = ("sample",) if envelope else ("mav", "wl")
    if not envelope:
        features += tuple(_APART)[: channels // 2]
    frame_samples = max(int(_FRAME_MS * rate_hz / 1000), 1)
    frontend = unfitted_frontend(channels, features, frame_samples, 0, "log")
    stage = None if envelope else filter_for(rate_hz, frontend.window_samples(_FRAMES))
    knee = frame_samples << FRACTION_BITS  # one count
    frontend = replace(frontend, knees=(knee,) * frontend.width, filter=stage)
    steps = np.full(frontend.width, _STEPS_PER_OCTAVE / LOG_ONE)
    return with_range(frontend, 128 / steps, steps)


def _rule(frontend: FrontEnd, rate_hz: float, adc_bits: int, envelope: bool) -> DecisionRule:
    full_scale = 2**adc_bits - 1
    return DecisionRule(
        classes=1,
        code_bits=0,
        rest_class=0,
        window_samples=frontend.window_samples(_FRAMES),
        hop_samples=frontend.frame_samples,
        envelope=envelope,
        gate_hops=2,
        gate_open=-GATE_OFF,
        gate_close=-GATE_OFF,
        # Only the top is known to be a rail: an envelope, or a signed sensor, may rest at zero.
        rail_lows=(-NO_RAIL,) * frontend.channels,
        rail_highs=(full_scale - full_scale // 32,) * frontend.channels,
        rail_step=full_scale // 1024,
        rail_samples=max(frontend.frame_samples, 4),
        vote_hops=2,
        enter=steps_above(0.45),
        hold=steps_above(0.1),
        switch=steps_above(0.85),
        veto=steps_above(0.1),
    )
