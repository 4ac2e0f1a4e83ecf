"""Recipes: how to get from recordings to a model. default.yaml explains each key."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import yaml
from pydantic import Field

from myolite.config import Settings, parse_yaml, read_yaml, suggest, validate
from myolite.data.split import SplitSettings
from myolite.errors import MyoliteError
from myolite.formats import refuse_later
from myolite.recipe.layers import Layer
from myolite.signal.decision_fit import DecisionSettings
from myolite.signal.frontend import Compand, Feature

FORMAT = 1
MAX_EXTENDS = 8
DEFAULT_RECIPE = Path(__file__).with_name("default.yaml")

Auto = Literal["auto"]
Share = Annotated[float, Field(ge=0, lt=1)]
Positive = Annotated[float, Field(gt=0)]
Size = Annotated[float, Field(ge=0)]
Steps = Annotated[int, Field(ge=1, le=100_000_000)]


class DataSettings(Settings):
    channels: (
        Annotated[tuple[Annotated[int, Field(ge=1)], ...], Field(min_length=1)] | Literal["all"]
    )
    skip_ms: Size


class WindowSettings(Settings):
    ms: Positive | Auto
    hop_ms: Positive


class FrontEndSettings(Settings):
    filter: bool | Auto
    features: Annotated[tuple[Feature, ...], Field(min_length=1)] | Auto
    frame_ms: Size | Auto
    highpass_ms: Size | Auto
    compand: Compand


class NetworkSettings(Settings):
    family: Literal["auto", "conv", "depthwise", "dilated", "linear", "conv_or_linear"]
    layers: Annotated[tuple[Layer, ...], Field(max_length=64)] | Auto
    width: float = Field(gt=0, le=16)
    output: Literal["softmax", "sigmoid"]


class TrainingSettings(Settings):
    steps: Steps | Auto
    batch_size: int = Field(ge=2, le=65536)
    learning_rate: Positive
    schedule: Literal["cosine", "constant"]
    optimizer: Literal["muon", "adam", "rmsprop", "sgd"]
    loss: Literal["categorical", "binary"]
    weight_decay: Size
    label_smoothing: Share
    averaging: Share
    balance_classes: bool
    patience: int = Field(ge=0)
    threads: int = Field(ge=1, le=256)


class AugmentSettings(Settings):
    gain: Size | Auto
    channel_gain: Size | Auto
    effort: Annotated[float, Field(ge=0, le=1)] | Auto
    shift: Size
    noise: Size | Auto
    scatter: Size | Auto


class PruneSettings(Settings):
    kind: Literal["filters", "magnitude", "none"]
    amount: Share
    steps: Steps | Auto
    learning_rate: Positive
    distill: float = Field(ge=0, le=1)
    imitate_linear: Annotated[float, Field(ge=0, le=1)] | Auto
    use_validation: bool


class Recipe(Settings):
    format: int = Field(ge=1)
    seed: int = Field(ge=0, lt=2**31)
    board: str | None
    data: DataSettings
    split: SplitSettings
    window: WindowSettings
    frontend: FrontEndSettings
    network: NetworkSettings
    training: TrainingSettings
    augment: AugmentSettings
    prune: PruneSettings
    decision: DecisionSettings
    published: dict[str, Any] | None = None  # checked by the system that it names

    def to_dict(self) -> dict[str, Any]:
        values = self.model_dump(mode="json")
        if self.network.layers != "auto":
            values["network"]["layers"] = [layer.to_dict() for layer in self.network.layers]
        return values

    def to_yaml(self) -> str:
        return yaml.safe_dump(self.to_dict(), sort_keys=False, allow_unicode=True)

    def changed(self, changes: dict[str, Any]) -> "Recipe":
        """A copy with dotted keys, such as "window.ms", set."""
        values = self.to_dict()
        for key, value in changes.items():
            values = _overlaid(values, _nested(key, value))
        return validate(Recipe, values, "the changed recipe")


def load_recipe(
    name_or_file: str | Path = "default",
    settings: Sequence[str] = (),
    named: Mapping[str, Path] | None = None,
) -> Recipe:
    """A built-in recipe or a YAML file, with `settings` of the form KEY=VALUE laid over it.

    `named` are the recipes, other than the default, that go by a name.
    """
    known = {"default": DEFAULT_RECIPE, **(named or {})}
    recipe = _load(_locate(name_or_file, Path(), known), known, MAX_EXTENDS)
    values = recipe.to_dict()
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals:
            raise MyoliteError(f"--set {setting} has no value.", "Write it as KEY=VALUE.")
        values = _overlaid(values, _nested(key.strip(), parse_yaml(text, f"--set {key}")))
    return validate(Recipe, values, "--set")


def recipe_from_dict(values: dict[str, Any], source: str, base: Recipe | None = None) -> Recipe:
    """Keys that `values` lacks come from `base`, or from the default recipe."""
    if isinstance(version := values.get("format"), int):
        refuse_later(source, version, FORMAT)
    below = base.to_dict() if base else read_yaml(DEFAULT_RECIPE)
    return validate(Recipe, _overlaid(below, values), source)


def _load(path: Path, known: Mapping[str, Path], depth_left: int) -> Recipe:
    values = read_yaml(path)
    parent = values.pop("extends", None)
    if parent is not None and not depth_left:
        raise MyoliteError(
            f"{path}: recipes extend one another more than {MAX_EXTENDS} deep, or in a circle.",
            "Remove an 'extends'.",
        )
    base = (
        None
        if parent is None
        else _load(_locate(str(parent), path.parent, known), known, depth_left - 1)
    )
    return recipe_from_dict(values, str(path), base)


def _locate(name_or_file: str | Path, folder: Path, known: Mapping[str, Path]) -> Path:
    if isinstance(name_or_file, str) and name_or_file in known:
        return known[name_or_file]
    if (folder / name_or_file).is_file():
        return folder / name_or_file
    raise MyoliteError(
        f"the recipe {name_or_file} is neither a file nor a built-in one.",
        suggest(str(name_or_file), sorted(known)),
    )


def _nested(dotted_key: str, value: Any) -> dict[str, Any]:
    for key in reversed(dotted_key.split(".")):
        value = {key: value}
    return value


def _overlaid(below: dict[str, Any], above: dict[str, Any]) -> dict[str, Any]:
    merged = dict(below)
    for key, value in above.items():
        both = isinstance(value, dict) and isinstance(below.get(key), dict)
        merged[key] = _overlaid(below[key], value) if both else value
    return merged
