"""The steps with the papers plugged in, as the commands call them."""

from functools import partial

from myolite.papers import system_for
from myolite.steps import evaluate
from myolite.steps import prepare as preparing

evaluate_run = partial(evaluate.evaluate_run, system_for=system_for)
prepare = partial(preparing.prepare, system_for=system_for)
