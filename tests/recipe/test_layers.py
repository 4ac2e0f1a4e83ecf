import numpy as np
import pytest
from myolite.errors import MyoliteError
from myolite.recipe import load_recipe
from myolite.recipe.layers import Layer, check_layers, cost


def layers(*described):
    return [Layer(kind=kind, **keys) for kind, keys in described]


CONV = ("conv", {"filters": 4, "kernel": 3, "stride": 2})
ACROSS = ("conv", {"filters": 4, "kernel": 3, "across": 2})
POOL = ("max_pool", {"kernel": 2, "stride": 2, "across": 2})
DENSE, LSTM = ("dense", {"filters": 6}), ("lstm", {"filters": 5})


@pytest.mark.parametrize(
    "described",
    [
        [CONV, ("average_pool", {})],
        [CONV, DENSE],
        [ACROSS, POOL, DENSE],
        [ACROSS, ("global_max_pool", {})],
        [ACROSS, LSTM, LSTM],
    ],
)
def test_the_weights_are_counted_as_keras_builds_them(described):
    from myolite.models.network import Shape, build_model

    model = build_model(layers(*described), Shape(11, 6, 3), final="softmax")
    built = sum(np.size(weight) for weight in model.get_weights() if weight.ndim > 1)
    assert cost(layers(*described), 11, 6, 3)[0] == built
    assert model.output_shape == (1, 3)


@pytest.mark.parametrize(
    ("described", "prune", "told"),
    [
        ([DENSE, CONV], "none", "layer 2 .* after time has been dropped"),
        ([LSTM, CONV], "none", "layer 2 .* after time has been dropped"),
        ([ACROSS, POOL, ACROSS], "none", "layer 3 .* larger than what is left"),
        ([CONV, LSTM], "magnitude", "an LSTM"),
        ([ACROSS], "filters", "across the electrodes"),
    ],
)
def test_a_network_that_cannot_be_built_is_refused_before_training(described, prune, told):
    with pytest.raises(MyoliteError, match=told):
        check_layers(layers(*described), 20, 3, prune)


@pytest.mark.parametrize(
    ("layer", "said"),
    [
        ("{kind: conv, kernel: 2, stride: 2, dilation: 2}", "of stride 1"),
        ("{kind: max_pool, kernel: 2, dilation: 2}", "conv or depthwise"),
        ("{kind: depthwise, filters: 8}", "Leave out 'filters'"),
    ],
)
def test_a_layer_that_no_engine_runs_is_refused(layer, said):
    with pytest.raises(MyoliteError, match=said):
        load_recipe("default", [f"network.layers=[{layer}]"])
