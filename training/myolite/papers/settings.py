"""A recipe's `published:` section. Each system's recipe explains the keys that it uses."""

from typing import Annotated, Any, Literal

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from myolite.config import Settings

Epochs = Annotated[float, Field(gt=0, le=1_000_000)]

_KEYS = {
    "reddy2021": ("prune_epochs", "activity_threshold"),
    "lavin2019": ("network", "input"),
    "santacruz": ("normalization", "train_days", "hidden", "stop_cost"),
    "deepconvlstm": (),
}


class PublishedSettings(Settings):
    system: Literal["reddy2021", "lavin2019", "santacruz", "deepconvlstm"]
    epochs: Epochs | Literal["auto"] = "auto"
    prune_epochs: Epochs | None = None
    activity_threshold: float | None = Field(None, ge=0, le=1000)
    network: Literal["cnn", "ann", "windowed"] | None = None
    input: Literal["raw", "rms", "mav"] | None = None
    normalization: Literal[1, 2] | None = None
    train_days: Annotated[tuple[str | int, ...], Field(min_length=1)] | Literal["all"] | None = None
    hidden: Annotated[int, Field(ge=1, le=4096)] | Literal["auto"] | None = None
    stop_cost: float | None = Field(None, ge=0, le=1)

    @model_validator(mode="after")
    def _has_the_keys_of_its_system(self) -> "PublishedSettings":
        own = _KEYS[self.system]
        for key in (key for keys in _KEYS.values() for key in keys):
            if key in own and getattr(self, key) is None:
                raise ValueError(f"Give '{key}', or start from the recipe {self.system}")
            if key not in own and getattr(self, key) is not None:
                keys = ", ".join(("epochs", *own))
                raise ValueError(f"Leave out '{key}': the keys of {self.system} are {keys}")
        return self

    @model_serializer(mode="wrap")
    def _without_other_systems(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {key: value for key, value in dump(self).items() if value is not None}


class PublishedSection(Settings):
    """So that a mistake is named as the recipe has it."""

    published: PublishedSettings
