"""How many filters pruning leaves, known before any training and with no TensorFlow."""

from collections.abc import Sequence

from myolite.recipe import PruneSettings
from myolite.recipe.layers import Layer

FILTER_MULTIPLE = 4  # the DSP kernels take four int8 values at a time


def narrowed(layers: Sequence[Layer], prune: PruneSettings) -> tuple[Layer, ...]:
    def left(layer: Layer) -> Layer:
        count = FILTER_MULTIPLE * max(
            round(layer.filters * (1 - prune.amount) / FILTER_MULTIPLE), 1
        )
        return layer.model_copy(update={"filters": min(count, layer.filters)})

    cuts = prune.kind == "filters" and prune.amount > 0
    return tuple(left(layer) if cuts and layer.has_filters else layer for layer in layers)
