"""What a recipe's network would take on NinaPro DB2. Its size does not depend on its weights."""

import numpy as np
from myolite.recipe import Recipe
from myolite.tflite.check import Verdict, check_model

RATE_HZ = 2000
CHANNELS = 12
CLASSES = 18  # exercise 1, and rest


def check_at_db2(recipe: Recipe, board: str | None = None) -> Verdict:
    """For a recipe that names its layers and its window, and takes raw samples."""
    from myolite.models import backend
    from myolite.models.convert import convert_model
    from myolite.models.network import Shape, build_model

    assert recipe.network.layers != "auto"
    backend.start(recipe.seed, recipe.training.threads)
    shape = Shape(round(float(recipe.window.ms) * RATE_HZ / 1000), CHANNELS, CLASSES)
    model = build_model(recipe.network.layers, shape, final=recipe.network.output)
    noise = np.random.default_rng(0).integers(-128, 128, (1, shape.frames, CHANNELS), np.int8)
    return check_model(convert_model(model, noise)[1], board=board)
