"""TFLite Micro's fixed-point arithmetic, for what can be worked out before the model runs.

A number in Qn is an integer that counts 2**-n.
"""

import math

INT32_MAX = 2**31 - 1


def round_away(value: float) -> int:
    return int(math.copysign(math.floor(abs(value) + 0.5), value))


def split_scale(scale: float) -> tuple[int, int]:
    """(multiplier in Q31, right shift). A scale too small to matter is (0, 0)."""
    mantissa, exponent = math.frexp(scale)
    multiplier = round_away(mantissa * 2**31)
    if multiplier == 2**31:
        multiplier, exponent = 2**30, exponent + 1
    return (0, 0) if exponent < -31 else (multiplier, -exponent)


def multiply(a: int, b: int) -> int:
    return min((a * b + 2**30) >> 31, INT32_MAX)


def shift_right(value: int, bits: int) -> int:
    return (value + (1 << (bits - 1)) - (value < 0)) >> bits if bits else value


def rescale(value: int, multiplier: int, shift: int) -> int:
    return shift_right(multiply(value << max(-shift, 0), multiplier), max(shift, 0))


def _q31(value: float) -> int:
    return round_away(value * 2**31)


def exp(value: int, fraction_bits: int) -> int:
    """e to a power of at most 0, in Q31: a series within the last quarter, then bit by bit."""
    if value == 0:
        return INT32_MAX
    quarter = 1 << (fraction_bits - 2)
    within = value % quarter - quarter
    x = (within << (31 - fraction_bits)) + 2**28  # the series is about -1/8
    x2 = multiply(x, x)
    higher = multiply(shift_right(multiply(x2, x2), 2) + multiply(x2, x), _q31(1 / 3))
    centre = _q31(math.exp(-1 / 8))
    result = centre + multiply(centre, x + shift_right(higher + x2, 1))
    for power in range(-2, 5):
        if (within - value) >> (fraction_bits + power) & 1:
            result = multiply(result, _q31(math.exp(-(2.0**power))))
    return result


def two_over_one_plus(x: int) -> int:
    """Q31 to Q29, by three Newton steps."""
    half = (x + 2**31) >> 1
    guess = _q31(48 / 17 / 4) + multiply(half, _q31(-32 / 17 / 4))
    for _ in range(3):
        guess += 4 * multiply(guess, 2**29 - multiply(half, guess))
    return guess


def input_radius(integer_bits: int, shift: int) -> int:
    """How many input steps fit a number with so many integer bits."""
    return math.floor((2**integer_bits - 1) * 2.0 ** (31 - integer_bits + shift))


def softmax_exponentials(input_scale: float, beta: float) -> list[int]:
    """Q31, by steps below the largest input, ending with 0 once they change no sum or score."""
    multiplier, shift = split_scale(min(beta * input_scale * 2**26, INT32_MAX))
    steps = range(min(input_radius(5, shift), 255) + 1)
    table = [exp(rescale(-step, multiplier, shift), 26) for step in steps]
    while table[-1] < 2**11:
        table.pop()
    return [*table, 0][:256]
