"""From data sets and a recipe to all that training starts from, with no TensorFlow."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np

from myolite.data.corpus import PARTS, Corpus, Part, Windows
from myolite.data.counts import Scale, build_corpus, fit_scale, select_channels
from myolite.data.recording import UNLABELLED, Dataset
from myolite.data.rest import rest_class
from myolite.data.review import training_warnings
from myolite.data.split import Split, split_dataset
from myolite.errors import MyoliteError
from myolite.models.design import Design, design_for
from myolite.recipe import Recipe
from myolite.recipe.layers import check_layers
from myolite.run.conform import check_levels, joined, with_classes
from myolite.run.overlap import Fingerprints, count_seen, fingerprints, overlap_warning
from myolite.run.record import DataRecord, Description, PartRecord, SplitRecord
from myolite.signal.decision import DecisionRule
from myolite.signal.decision_fit import fit_decision
from myolite.signal.filter import filtered_corpus
from myolite.steps.system import System, SystemFor, default_system


@dataclass(frozen=True)
class Prepared:
    """`corpus` is `raw` after the front end's filter. A run stores `raw`.

    `seen` is what the network has learnt from before, if it is not a new one.
    """

    system: System
    raw: Corpus
    corpus: Corpus
    design: Design
    record: Description
    seen: Fingerprints | None = None

    @property
    def classes(self) -> tuple[str, ...]:
        return self.record.classes

    @property
    def outputs(self) -> int:
        return self.system.outputs(len(self.classes))

    @property
    def rule(self) -> DecisionRule:
        return self.record.decision

    def windows(self, *parts: Part) -> Windows:
        return self.rule.windows(self.corpus, *parts)

    def noting(self, **fields: object) -> "Prepared":
        """With fields of the record changed."""
        return replace(self, record=self.record.model_copy(update=fields))

    def redesigned(self, design: Design) -> "Prepared":
        """With another design of the same window and hop."""
        return replace(self, design=design).noting(recipe=design.recipe, frontend=design.frontend)


def prepare(
    dataset: Dataset,
    recipe: Recipe,
    test: Dataset | None = None,
    system_for: SystemFor = default_system,
) -> Prepared:
    """With `test`, that is the test part, and `dataset` gives training and validation."""
    system = system_for(recipe)
    source_channels = dataset.channels
    dataset = _with_present_classes(dataset)
    test_from = None if test is None else len(dataset.recordings)
    if test is not None:
        dataset = joined(dataset, test)
    dataset = select_channels(dataset, recipe.data.channels)
    recipe = system.settled(dataset, test_from)
    split = split_dataset(dataset, recipe.split, recipe.seed, test_from)
    scale = fit_scale(dataset, split.parts["train"])
    corpus = build_corpus(dataset, scale, split.parts, recipe.data.skip_ms)
    whole = corpus
    corpus, selection = system.selected(corpus, dataset)
    design = design_for(recipe, corpus, dataset.rate_hz, dataset.source)
    if test is not None:
        filtered = design.frontend.filter is not None
        check_levels(whole, whole, dataset.rate_hz, test.source, dataset.source, filtered=filtered)
    check_layers(design.layers, design.window_frames, design.frontend.width, recipe.prune.kind)
    prepared = describe(system, dataset, split, scale, corpus, design, source_channels, test)
    return system.finished(prepared.noting(published=selection), dataset)


def describe(
    system: System,
    dataset: Dataset,
    split: Split,
    scale: Scale,
    raw: Corpus,
    design: Design,
    source_channels: int,
    test: Dataset | None,
    seen: Fingerprints | None = None,
) -> Prepared:
    """Fit the decision rule, and refuse a split that leaves a part or a class with no window."""
    corpus = filtered_corpus(raw, design.frontend.filter)
    rule = fit_decision(
        design.recipe.decision,
        corpus,
        dataset.classes,
        dataset.rate_hz,
        raw=raw,
        frontend=design.frontend,
        window_samples=design.window_samples,
        hop_samples=design.hop_samples,
        outputs=system.outputs(len(dataset.classes)),
    )
    warnings = [*split.warnings, *(w for w in training_warnings(dataset) if " is thin" in w)]
    parts = {part: _part(part, dataset, split, corpus, rule, warnings) for part in PARTS}
    known = fingerprints(raw) if seen is None else np.union1d(fingerprints(raw), seen)
    seen_windows = count_seen(replace(rule.windows(corpus, "test"), samples=raw.samples), known)
    warnings += overlap_warning(seen_windows, parts["test"].windows, (test or dataset).source)
    record = Description(
        recipe=design.recipe,
        guesses=design.guesses,
        classes=dataset.classes,
        rate_hz=dataset.rate_hz,
        scale=scale,
        frontend=design.frontend,
        window_frames=design.window_frames,
        hop_frames=design.hop_frames,
        decision=rule,
        data=data_record(dataset, raw, source_channels),
        split=SplitRecord(
            by="source" if test else design.recipe.split.by,
            shares_takes=bool(split.warnings),
            warnings=tuple(warnings),
            train=parts["train"],
            validation=parts["validation"],
            test=parts["test"],
            test_source=test.source if test else None,
            seen_windows=seen_windows,
        ),
    )
    return Prepared(system, raw, corpus, design, record, seen)


def data_record(dataset: Dataset, corpus: Corpus, source_channels: int) -> DataRecord:
    digest = hashlib.sha256(corpus.samples.data)
    digest.update(corpus.labels.data)
    return DataRecord(
        source=dataset.source,
        sha256=digest.hexdigest(),
        simulated=dataset.simulated,
        unit=dataset.unit,
        channels=source_channels,
        channel_names=dataset.channel_names,
        recordings=len(dataset.recordings),
        samples=dataset.samples,
        warnings=dataset.warnings,
    )


def _part(
    part: Part,
    dataset: Dataset,
    split: Split,
    corpus: Corpus,
    rule: DecisionRule,
    warnings: list[str],
) -> PartRecord:
    trials, labels = split.parts[part], rule.windows(corpus, part).labels
    counts = np.bincount(labels, minlength=len(dataset.classes))
    needed = np.arange(len(counts)) != (rest_class(dataset.classes) if rule.onset else None)
    lacking = ", ".join(dataset.classes[i] for i in np.flatnonzero(needed & (counts == 0)))
    wanted = trials or part != "validation"  # adapting has no validation part
    if (wanted and not len(labels)) or (lacking and part == "train"):
        if rule.onset:
            raise MyoliteError(
                f"no onset of {lacking or 'a gesture'} was found in the {part} part of "
                f"{dataset.source}.",
                "Record takes that start at rest, lower decision.onset.deviations, "
                "or use --ignore-label.",
            )
        raise MyoliteError(
            f"the {part} part of {dataset.source} has no window of {lacking}: "
            f"a window is {1000 * rule.window_samples / dataset.rate_hz:.0f} ms.",
            "Record more or longer takes, lower --window-ms, or use --ignore-label.",
        )
    if lacking and part == "test":
        warnings.append(f"The test part has no window of {lacking}, so nothing scores it.")
    return PartRecord.of(trials, counts.tolist())


def _with_present_classes(dataset: Dataset) -> Dataset:
    numbers = {int(label) for r in dataset.recordings for label in np.unique(r.labels)}
    present = tuple(dataset.classes[number] for number in sorted(numbers - {UNLABELLED}))
    if len(present) < 2:
        found = f"only the class '{present[0]}'" if present else "no labels"
        raise MyoliteError(
            f"{dataset.source} has {found}, and training needs two classes or more.",
            "Give takes of several gestures, or say where the labels are with --label-column "
            "or --labels-from; 'myolite inspect' shows what was understood.",
        )
    return dataset if present == dataset.classes else with_classes(dataset, present)
