"""The optimizers that a recipe can name."""

from collections.abc import Callable, Sequence
from typing import Any

from myolite.models.backend import keras, tf

Update = Callable[[Sequence[Any]], None]  # applies one gradient a variable

_MOMENTUM = 0.9
# Jordan's coefficients for Muon: each round pushes every singular value towards 1.
_POLYNOMIAL = (3.4445, -4.775, 2.0315)
_ROUNDS = 4
_STEP_SIZE = 0.25  # root mean square of an update, about Adam's, so that one rate serves both


def make_update(name: str, variables: Sequence[Any], rate: Any) -> Update:
    """With "muon", the hidden layers' kernels take Muon's steps and all else takes Adam's."""
    kinds = keras.optimizers.legacy
    kind = {"rmsprop": kinds.RMSprop, "sgd": kinds.SGD}.get(name, kinds.Adam)
    optimizer = kind(learning_rate=lambda: rate)
    kernels = [index for index, variable in enumerate(variables) if variable.shape.rank > 1]
    hidden = kernels[:-1] if name == "muon" else []
    momenta = {index: tf.Variable(tf.zeros_like(variables[index])) for index in hidden}
    # A step of nothing makes the optimizer's variables now. Made later, they cost a second trace.
    optimizer.apply_gradients(
        [(tf.zeros_like(v), v) for index, v in enumerate(variables) if index not in momenta]
    )
    optimizer.iterations.assign(0)

    def update(gradients: Sequence[Any]) -> None:
        pairs = list(zip(gradients, variables, strict=True))
        optimizer.apply_gradients([p for index, p in enumerate(pairs) if index not in momenta])
        for index, momentum in momenta.items():
            gradient, kernel = pairs[index]
            ahead = gradient + _MOMENTUM * momentum.assign(gradient + _MOMENTUM * momentum)
            matrix = tf.reshape(ahead, (-1, kernel.shape[-1]))
            size = rate * (_STEP_SIZE * max(matrix.shape) ** 0.5)
            kernel.assign_sub(size * tf.reshape(_orthogonalized(matrix), kernel.shape))

    return update


def _orthogonalized(matrix: Any) -> Any:
    """The same directions with about equal strength, so that weak ones are learnt as fast."""
    tall = matrix.shape[0] > matrix.shape[1]
    x = tf.transpose(matrix) if tall else matrix
    x /= tf.norm(x) + 1e-12
    a, b, c = _POLYNOMIAL
    for _ in range(_ROUNDS):
        square = tf.matmul(x, x, transpose_b=True)
        x = a * x + (b * square + c * (square @ square)) @ x
    return tf.transpose(x) if tall else x
