from itertools import islice

import numpy as np
import pytest
from myolite.papers import quickprop


@pytest.mark.parametrize("output", ["softmax", "sigmoid"])
def test_the_slopes_are_those_of_the_cost(output):
    x, targets = np.random.default_rng(0).normal(size=(9, 4)), np.eye(3)[np.arange(9) % 3]
    weights = quickprop.random_weights(4, 5, 3, seed=1)
    cost, slopes = quickprop.cost_and_slopes(weights, x, targets, output)
    for weight, slope in zip(weights, slopes, strict=True):
        for place in np.ndindex(weight.shape):
            weight[place] += 1e-7
            moved, _ = quickprop.cost_and_slopes(weights, x, targets, output)
            weight[place] -= 1e-7
            assert (moved - cost) / 1e-7 == pytest.approx(slope[place], abs=1e-6)


@pytest.mark.parametrize(
    ("slope", "last_slope", "last_step", "step"),
    [
        (2, 0, 0, -0.2),  # the first step is plain descent
        (1, -3, 4, -1),  # past the bottom of a parabola: straight back to it
        (-1, -3, 2, 1.1),  # short of it: the jump, and descent
        (-5, -3, 2, 2 * 1.75 + 0.5),  # steeper than before: the growth limit, still downhill
    ],
)
def test_a_step_follows_fahlmans_rule(slope, last_slope, last_step, step):
    values = np.float64([[slope], [last_slope], [last_step]])
    assert quickprop.next_step(*values, rate=0.1) == pytest.approx(step)


def test_it_learns_exclusive_or():
    x, targets = np.float64([[-1, -1], [-1, 1], [1, -1], [1, 1]]), np.float64([[0], [1], [1], [0]])
    descent = quickprop.descend(quickprop.random_weights(2, 5, 1, 0), x, targets, "sigmoid", 2.0)
    assert min(cost for cost, _ in islice(descent, 200)) < 0.003
