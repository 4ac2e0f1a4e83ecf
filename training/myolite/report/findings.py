"""What the figures mean, in plain words."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from myolite.run.record import Description, SplitRecord
from myolite.scoring.delay import unknown_warning
from myolite.scoring.metrics import BASELINES, TIE
from myolite.signal.decision import NO_GESTURE, DecisionRule

_NEAR_GUESSING = 0.1
_QUANTIZATION_LOSS = 0.01
_WEAK_RECALL = 0.7
_TRIALS_A_CLASS = 2
_MEASURES = {"balanced_accuracy": "balanced accuracy", "accuracy": "accuracy"}


class Finding(NamedTuple):
    tone: Literal["good", "note", "warning"]
    headline: str
    detail: str


def find(
    scores: dict[str, Any],
    record: Description,
    boards: dict[str, Any],
    benches: Sequence[dict[str, Any]],
) -> list[Finding]:
    """Warnings come first. scores: as `evaluate_run` gives them."""
    findings = [
        *_against_baselines(scores),
        *_split(record.split, len(scores["classes"])),
        *_model(scores),
        *_rest(record.decision),
        *(
            Finding("warning", "It is mostly silent.", text)
            for text in unknown_warning(scores["live"].get("unknown_share"), "the held-out part")
        ),
        *_devices(boards, benches),
        *(Finding("warning", "Check the data.", text) for text in record.data.warnings),
    ]
    return sorted(findings, key=lambda finding: ("warning", "good", "note").index(finding.tone))


def _against_baselines(scores: dict[str, Any]) -> Iterator[Finding]:
    ours = scores["int8"]
    leads, beaten = [], False
    if not scores["baselines"]:  # a lesson has none
        return
    for key, theirs in scores["baselines"].items():
        name = BASELINES[key][0].upper() + BASELINES[key][1:]
        leads.append(ours["balanced_accuracy"] - theirs["balanced_accuracy"])
        # Compared as they are printed, so that the words never disagree with the table.
        lost = [m for m in _MEASURES if round(theirs[m], 3) > round(ours[m], 3)]
        if not lost:
            continue
        measure = lost[0]
        facts = (
            f"its {_MEASURES[measure]} is {theirs[measure]:.1%} "
            f"against this model's {ours[measure]:.1%}"
        )
        if lost == ["accuracy"] and leads[-1] > TIE:
            yield Finding(
                "note",
                f"{name} would have done better on plain accuracy.",
                f"On the same windows {facts}. Plain accuracy favours the commonest class; "
                "with every class counted equally, this model leads.",
            )
        else:
            beaten = True
            yield Finding(
                "warning",
                f"{name} would have done better.",
                f"On the same windows {facts}. More takes usually help the network most.",
            )
    if min(leads) > TIE:
        yield Finding(
            "good",
            "It beats both baselines in balanced accuracy.",
            f"On the same windows it is {100 * leads[0]:.1f} points above LDA and "
            f"{100 * leads[1]:.1f} above a random forest.",
        )
    elif not beaten:
        yield Finding(
            "note",
            f"{'LDA' if leads[0] <= TIE else 'A random forest'} would have done as well.",
            "Its balanced accuracy is within half a point of this model's.",
        )


def _split(split: SplitRecord, classes: int) -> Iterator[Finding]:
    train, test = split.train, split.test
    warnings = list(split.warnings)
    if split.shares_takes:
        yield Finding("warning", "The split is likely to flatter.", warnings.pop(0))
    elif not set(test.people) & set(train.people) and all(test.people + train.people):
        yield Finding("good", "The test is on other people.", "Training saw none of their takes.")
    elif not set(test.days) & set(train.days) and all(test.days + train.days):
        yield Finding("good", "The test is on other sessions.", "Training saw none of their takes.")
    else:
        known = all(test.days) or split.by != "source"
        yield Finding(
            "note",
            "The split is likely to flatter use on another day.",
            f"No test take was trained on, but {'they' if known else 'they may'} come from the "
            "same sessions as the training takes. Accuracy can halve once the electrodes are put "
            "on again: test on a new session, and recalibrate with myolite teach.",
        )
    yield from (Finding("warning", "Check the split.", text) for text in warnings)
    if test.trials < _TRIALS_A_CLASS * (classes - 1) and not split.shares_takes:
        yield Finding(
            "note",
            "The test part is small.",
            f"It has {test.trials} trials for {classes} classes. Windows of one trial are much "
            "alike, so other trials could move the score by several points.",
        )


def _model(scores: dict[str, Any]) -> Iterator[Finding]:
    ours, names = scores["int8"], scores["classes"]
    if ours["balanced_accuracy"] < scores["chance"] + _NEAR_GUESSING:
        yield Finding(
            "warning",
            "It does little better than guessing.",
            "Check the labels and the electrodes with myolite inspect.",
        )
    elif ours["accuracy"] < scores["majority"]:
        yield Finding(
            "warning",
            "Always naming the commonest class would be right more often.",
            f"That gives {scores['majority']:.1%} against this model's {ours['accuracy']:.1%}. "
            "Check with myolite inspect that the labels follow the signal.",
        )
    loss = scores["float"]["balanced_accuracy"] - ours["balanced_accuracy"]
    if loss > _QUANTIZATION_LOSS:
        yield Finding(
            "warning",
            f"Quantizing cost {100 * loss:.1f} points of balanced accuracy.",
            "It is usually under half a point. Check that frontend.compand is log.",
        )
    rows = [(row["recall"], index) for index, row in enumerate(ours["by_class"]) if row["windows"]]
    recall, weakest = min(rows)
    mistakes = np.array(ours["confusion"][weakest])
    mistakes[weakest] = 0
    if recall < _WEAK_RECALL:
        yield Finding(
            "note",
            f"“{names[weakest]}” is the weakest class.",
            f"Its recall is {recall:.0%}, and it is most often taken for "
            f"“{names[mistakes.argmax()]}”.",
        )


def _rest(rule: DecisionRule) -> Iterator[Finding]:
    if rule.rest_class == NO_GESTURE and not rule.onset:
        yield Finding(
            "note",
            "It has no rest class.",
            "Only the activity gate keeps it silent, which needs rest to be clearly quieter than "
            "the weakest gesture. Record rest too, or name its class with decision.rest_class.",
        )


def _devices(boards: dict[str, Any], benches: Sequence[dict[str, Any]]) -> Iterator[Finding]:
    if tight := [name for name, budget in boards.items() if not budget["fits"]]:
        yield Finding(
            "warning",
            f"It does not fit {', '.join(tight)}.",
            "Lower network.width, or let myolite search fit the board's budget.",
        )
    for bench in benches:
        if bench["mismatches"]:
            yield Finding(
                "warning",
                f"The firmware on {bench['board']} disagrees with the desktop.",
                f"{bench['mismatches']:,} of {bench['windows']:,} answers differ with the "
                f"{bench['engine']} engine. Export and flash it again.",
            )
