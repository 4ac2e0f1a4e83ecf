"""Tell in sentences how a recipe's "auto" keys were settled, and how to overrule each."""

from myolite.models.rules import is_waveform
from myolite.recipe import Recipe
from myolite.recipe.layers import Layer
from myolite.signal.filter import MIN_RATE_HZ


def guesses(
    given: Recipe, settled: Recipe, rate_hz: float, window_samples: int, separable: bool
) -> tuple[str, ...]:
    """One sentence for each choice that `given` left open, with the keys that would fix it."""
    frontend, network = settled.frontend, settled.network
    raw = settled.decision.sensor == "raw"
    sensor = "raw EMG: it swings about a level that does not follow the gesture"
    if not raw:
        sensor = "an envelope: its level follows the gesture"
    cleaning = "Offset, sway and mains hum are filtered out"
    if not frontend.filter:
        reason = f"the rate is under {MIN_RATE_HZ} Hz" if raw else "a filter would erase it"
        cleaning = f"It is not filtered, since {reason}"
    offset = "A moving average is subtracted, since the offset is large beside the quiet signal"
    seen = f"{', '.join(frontend.features)} in frames of {float(frontend.frame_ms):.0f} ms"
    if is_waveform(settled):
        seen = "the waveform itself"
    assert network.layers != "auto"
    shape = f"The network's layers are {', '.join(map(_named, network.layers))}"
    if separable:
        shape += "; it is small, since a linear rule already separates the training takes"
    augment = {key: size for key, size in settled.augment if size}
    sentences = {
        "decision.sensor": f"The signal was taken for {sensor}",
        "frontend.filter": cleaning,
        "frontend.highpass_ms": offset if frontend.highpass_ms else "",
        "window.ms": f"A window is {1000 * window_samples / rate_hz:.0f} ms long",
        "frontend.features frontend.frame_ms": f"The model sees {seen}",
    }
    if network.family != "linear":
        steps = f"It trains for up to {settled.training.steps} steps"
        if settled.prune.kind != "none":
            steps += f", and {settled.prune.steps} more after pruning"
        if settled.prune.imitate_linear and settled.prune.kind == "filters":
            steps += ", in which it also imitates a linear model"
        varied = ", ".join(f"{key} {size:g}" for key, size in augment.items())
        sentences |= {
            "network.layers": shape,
            "training.steps prune.steps prune.imitate_linear": steps,
            "augment": varied and f"Its training windows are varied by {varied}",
        }

    values = given.to_dict()

    def left_open(key: str) -> bool:
        section, _, name = key.partition(".")
        return "auto" in ([values[section][name]] if name else values[section].values())

    return tuple(
        f"{sentence} ({', '.join(open_keys)})."
        for keys, sentence in sentences.items()
        if sentence and (open_keys := list(filter(left_open, keys.split())))
    )


def _named(layer: Layer) -> str:
    name = layer.kind.replace("_", " ")
    return f"{name} {layer.filters}" if layer.has_filters else name
