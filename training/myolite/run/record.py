"""What run.json and quantized.json hold. Each is validated once, when it is read."""

from typing import Annotated, Any, NotRequired

from pydantic import BaseModel, BeforeValidator, ConfigDict, PlainSerializer
from typing_extensions import TypedDict  # pydantic needs this one before Python 3.12

from myolite.data.counts import Scale
from myolite.data.split import Trial
from myolite.recipe import Recipe, recipe_from_dict
from myolite.recipe.layers import Layer
from myolite.signal.decision import DecisionRule
from myolite.signal.frontend import FrontEnd
from myolite.signal.head import Head
from myolite.signal.lesson import Lesson
from myolite.signal.rejection import Rejection


class Stored(BaseModel):
    model_config = ConfigDict(frozen=True)


class Accuracies(TypedDict):
    """Figures stay dictionaries, since they go into --json as they are."""

    accuracy: float
    balanced_accuracy: float


class Int8Scores(Accuracies):
    confusion: list[list[int]]
    by_class: list[dict[str, Any]]


class LiveFigures(TypedDict):
    onsets: int
    missed_onsets: int
    median_delay_ms: float | None
    rest_minutes: float
    false_activations_per_minute: float | None
    holds: int
    missed_holds: int
    flips_per_hold: float | None
    wrong_flips_per_hold: float | None
    share_right: NotRequired[float | None]
    unknown_share: NotRequired[float | None]


class Stress(TypedDict):
    """Shares of right decisions, and of the activity that was unknown, over `seconds` of signal."""

    clean: float
    troubles: dict[str, float]
    unknown: dict[str, float]
    seconds: float


class DataRecord(Stored):
    """`channels` is the source's count, before the recipe chose some of them."""

    source: str
    sha256: str
    simulated: bool
    unit: str
    channels: int
    channel_names: tuple[str, ...]
    recordings: int
    samples: int
    warnings: tuple[str, ...]


class PartRecord(Stored):
    trials: int
    windows: int
    windows_by_class: tuple[int, ...]
    days: tuple[str, ...]
    people: tuple[str, ...]
    repetitions: tuple[int, ...]

    @staticmethod
    def of(trials: list[Trial], windows_by_class: list[int]) -> "PartRecord":
        return PartRecord(
            trials=len(trials),
            windows=sum(windows_by_class),
            windows_by_class=tuple(windows_by_class),
            days=tuple(sorted({trial.day for trial in trials})),
            people=tuple(sorted({trial.person for trial in trials})),
            repetitions=tuple(sorted({trial.repetition for trial in trials})),
        )


class SplitRecord(Stored):
    """seen_windows: those of the test part whose samples the network has been trained on."""

    by: str
    shares_takes: bool
    warnings: tuple[str, ...]
    train: PartRecord
    validation: PartRecord
    test: PartRecord
    test_source: str | None = None
    seen_windows: int = 0


class StageRecord(Stored):
    name: str
    accuracy: float
    balanced_accuracy: float
    bytes: int
    macs: int
    weights: int
    zero_weights: int
    curve: tuple[dict[str, int | float | None], ...]
    cpu_s: float = 0

    @property
    def scores(self) -> Accuracies:
        return {"accuracy": self.accuracy, "balanced_accuracy": self.balanced_accuracy}


# "from", the id of the run that was adapted, cannot be an attribute's name.
Adaptation = TypedDict("Adaptation", {"from": str, "before": Accuracies, "turn_electrodes": int})
Teaching = TypedDict("Teaching", {"from": str, "gestures": tuple[str, ...]})


class TrainedFiles(Stored):
    data: str
    weights: str


def _recipe(value: Any) -> Any:
    return recipe_from_dict(value, "the run's recipe") if isinstance(value, dict) else value


class Description(Stored):
    """All that is known of a run before training.

    `published` belongs to the system that the recipe names, which alone reads it.
    `guesses` say, in sentences, how the recipe's "auto" keys were settled.
    """

    recipe: Annotated[Recipe, BeforeValidator(_recipe), PlainSerializer(Recipe.to_dict)]
    classes: tuple[str, ...]
    rate_hz: float
    scale: Scale
    frontend: FrontEnd
    window_frames: int
    hop_frames: int
    decision: DecisionRule
    data: DataRecord
    split: SplitRecord
    published: dict[str, Any] = {}
    adapted: Adaptation | None = None
    taught: Teaching | None = None
    guesses: tuple[str, ...] = ()


class Trained(Description):
    layers: tuple[Annotated[Layer, PlainSerializer(Layer.to_dict)], ...]
    stages: tuple[StageRecord, ...]
    training_s: float
    baselines: dict[str, Accuracies]


class RunRecord(Trained):
    """run.json. `id` is the hash of all the rest."""

    format: int
    id: str
    files: TrainedFiles


class Quantization(Stored):
    """tolerance_steps: how far a right device's bytes may be from the expected ones."""

    interpreter: str
    tolerance_steps: int
    bytes: int
    macs: int
    boards: dict[str, dict[str, Any]]
    warnings: tuple[str, ...]
    windows: int
    int8: Int8Scores
    chance: float
    majority: float
    decision: DecisionRule
    live: LiveFigures
    head: Head | None = None
    lesson: Lesson | None = None
    rejection: Rejection | None = None
    stress: Stress | None = None


class QuantizedRecord(Quantization):
    """quantized.json. trained: the id of run.json. files: hashes by name, and "expected"."""

    trained: str
    files: dict[str, str]
