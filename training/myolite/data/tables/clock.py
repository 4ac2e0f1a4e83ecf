"""The rate and the gaps of a recording, from its column of times or its sample counter.

Times are often a computer's, not the sensor's: samples then arrive late and in bursts, and neither
one step nor the median step is the period. A long step is a gap only if it is never caught up.
A clock that steps exactly shows a single lost sample; one that jitters shows only longer losses.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from myolite.data.tables.cells import DAY_S
from myolite.data.units import SECONDS

UNIT_S = {**SECONDS, "min": 60.0, "days": float(DAY_S)}

# Units are a factor of 1000 apart, so exactly one of them gives a rate in this range.
_LIKELY_HZ = (4.5, 4500.0)
_POSSIBLE_HZ = (3.0, 20_000.0)
_EPOCH_S = (9e8, 4.2e9)
_LONGEST_TICK_S = 1.5
_SHORTEST_STRETCH_S = 0.15
_SHORTEST_EXACT_STRETCH_S = 0.5
_JITTER_S = 0.025  # what a busy computer or a slow print adds to a step
# Spreadsheets count days from 1900, and MATLAB from the year 0.
_DAY_NUMBERS = ((36_000, 74_000), (730_000, 768_000))


@dataclass(frozen=True)
class Timing:
    """rate_hz is 0 when the times never advance. gaps: rows that start a new stretch.

    stutters: the clock is steady but for short losses, too many to cut at.
    """

    rate_hz: float
    gaps: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))
    uneven: bool = False
    stutters: bool = False


def is_rising(values: NDArray) -> bool:
    """Whether a column behaves as times or counts do, apart from resets and garbled cells."""
    values = values[:200_000]
    steps = np.diff(values[np.isfinite(values)])
    ups, downs = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(ups >= 1 and downs <= ups / 8)


def garbled_times(times: NDArray[np.float64]) -> NDArray[np.bool_]:
    """True for a missing time, and for one far out of line with both of its neighbours."""
    bad = ~np.isfinite(times)
    rows = np.flatnonzero(~bad)
    known = times[rows]
    if len(known) >= 4:
        before, at, after = known[:-2], known[1:-1], known[2:]
        slack = 10 * _rough_period(known)
        outside = (at > after + slack) | (at < before - slack)
        bad[rows[1:-1]] = outside & (after >= before)
        # A reset would look like two such times in a row were its neighbours not out of order.
        bad[rows[0]] = known[0] > known[1] + slack and not bad[rows[1]]
        bad[rows[-1]] = known[-1] < known[-2] - slack and not bad[rows[-2]]
    return bad


def guess_unit(times: NDArray[np.float64], rate_hz: float) -> tuple[str, str]:
    """The likeliest unit, and another that is possible too, or ""."""
    period = _rough_period(times)
    if period <= 0:
        return "s", ""
    rates = {unit: 1 / (period * scale) for unit, scale in SECONDS.items()}
    dated = any(low < times[len(times) // 2] < high for low, high in _DAY_NUMBERS)
    if dated and rates["s"] > 2 * _POSSIBLE_HZ[1]:
        return "days", ""
    if rate_hz:
        return min(rates, key=lambda unit: abs(np.log(rates[unit] / rate_hz))), ""
    for unit, scale in SECONDS.items():
        since_1970 = _EPOCH_S[0] < times[len(times) // 2] * scale < _EPOCH_S[1]
        if since_1970 and 1 < rates[unit] < _POSSIBLE_HZ[1]:
            return unit, ""
    middle = np.sqrt(_LIKELY_HZ[0] * _LIKELY_HZ[1])
    best, second = sorted(rates, key=lambda unit: abs(np.log(rates[unit] / middle)))[:2]
    return best, second if _POSSIBLE_HZ[0] <= rates[second] <= _POSSIBLE_HZ[1] else ""


def past_midnight(seconds: NDArray[np.float64]) -> NDArray[np.float64]:
    wraps = np.abs(np.diff(seconds, prepend=seconds[:1]) + DAY_S) < 60
    return np.asarray(seconds + DAY_S * np.cumsum(wraps))


def measure(seconds: NDArray[np.float64], max_gap_s: float | None) -> Timing:
    steps = np.diff(seconds)
    ticks = np.sort(steps[(steps > 0) & (steps <= _LONGEST_TICK_S)])
    if not len(ticks):
        forward = steps[steps > 0]
        return Timing(float(1 / np.median(forward)) if len(forward) else 0.0)
    median = float(np.median(steps))
    regular = median > 0 and np.mean(np.abs(steps - median) < 0.3 * median) > 0.9
    if max_gap_s:
        gaps = np.flatnonzero(np.abs(steps) > max_gap_s) + 1
        return Timing(_rate(seconds, gaps), gaps, not regular)
    lost = steps > 1.6 * median
    exact = regular and np.mean(np.abs(steps[~lost] - median) < 0.1 * median) > 0.98
    if exact:
        gaps = _gaps(seconds, 1.6 * median)
        if _are_rare(seconds, gaps, _SHORTEST_EXACT_STRETCH_S):
            return Timing(_rate(seconds, gaps), gaps)
    spent = np.cumsum(ticks)
    for share in (0.2, 0.9):
        # The step in which that share of the time has passed: the period, or a burst's.
        tick = float(ticks[np.searchsorted(spent, share * spent[-1])])
        longest_s = max(min(4 * tick, tick + 0.5), _JITTER_S)
        gaps = _gaps(seconds, longest_s)
        if _are_rare(seconds, gaps, _SHORTEST_STRETCH_S):
            break
    stutters = exact and ((steps > 2.5 * median) & (steps <= longest_s)).any()
    return Timing(_rate(seconds, gaps), gaps, uneven=True, stutters=bool(stutters))


def _are_rare(seconds: NDArray[np.float64], gaps: NDArray[np.int64], apart_s: float) -> bool:
    return len(gaps) < 8 or bool(np.median(seconds[gaps[1:] - 1] - seconds[gaps[:-1]]) > apart_s)


def counter_gaps(counts: NDArray[np.floating], timed: bool = False) -> NDArray[np.int64] | None:
    """Rows at which a sample counter jumps, or None if it does not count samples.

    A return to the start may be a wrap or a new take. If the rows are `timed`, the times say which.
    """
    steps = np.diff(counts.astype(np.float64))
    known = steps[np.isfinite(steps)]
    step = float(np.median(known)) if len(known) else 0.0
    if step not in (1, 2) or np.mean(known == step) < 0.6:
        return None
    low, high = (end(counts[np.isfinite(counts)]) for end in (np.min, np.max))
    modulus = int(min(high - low + step, 2.0**62))
    wraps = (steps == low - high) & (timed or modulus <= 256 or modulus & (modulus - 1) == 0)
    return np.flatnonzero((steps != step) & ~wraps & np.isfinite(steps)) + 1


def _rough_period(times: NDArray[np.float64]) -> float:
    """The period to well within a factor of ten, whatever the bursts, gaps and resets."""
    steps = np.diff(times[:200_000])
    if not len(steps):
        return 0.0
    median = float(np.median(steps))
    if median > 0 and np.mean(np.abs(steps - median) <= 0.01 * median) > 0.9:
        return median
    ups = max(1, int(np.count_nonzero(steps > 0)))
    span = max(1, min(len(steps) // 4, max(256, 4 * len(steps) // ups)))
    spans = times[span:200_000] - times[: min(len(times), 200_000) - span]
    return float(np.median(spans[spans > 0])) / span if (spans > 0).any() else 0.0


def _gaps(seconds: NDArray[np.float64], longest_s: float) -> NDArray[np.int64]:
    steps = np.diff(seconds)
    usual = (steps <= longest_s) & (steps > -longest_s / 2)
    period = float(steps[usual].mean()) if usual.any() else longest_s
    suspects = np.flatnonzero(~usual)
    gaps = []
    for at, following in zip(suspects, [*suspects[1:], len(steps)], strict=False):
        if steps[at] > 0 and period > 0:
            later = seconds[at + 1 : min(following, at + int(2 * steps[at] / period) + 2) + 1]
            if np.min(later - period * np.arange(len(later))) - seconds[at] <= longest_s:
                continue
        gaps.append(at + 1)
    return np.array(gaps, np.int64)


def _rate(seconds: NDArray[np.float64], gaps: NDArray[np.int64]) -> float:
    samples, duration = 0, 0.0
    for stretch in np.split(seconds, gaps):
        if len(stretch) < 2:
            continue
        # From the first tick to the last, which leaves out a backlog that arrived all at once.
        steps = np.diff(stretch)
        ticks = np.flatnonzero(steps >= steps.mean() / 2) + 1
        whole = len(ticks) < 2 or len(ticks) == len(steps)
        first, last = (0, len(steps)) if whole else (ticks[0], ticks[-1])
        samples += last - first
        duration += stretch[last] - stretch[first]
    if duration <= 0:
        return 0.0
    rate_hz = samples / duration
    return float(
        round(rate_hz) if abs(rate_hz - round(rate_hz)) < 1e-4 * rate_hz else f"{rate_hz:.6g}"
    )
