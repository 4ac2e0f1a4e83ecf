from dataclasses import replace

import numpy as np
from myolite.data.load import load_dataset
from myolite.data.options import ReadOptions
from myolite.data.rest import rest_class
from myolite.recipe import load_recipe
from myolite.run.conform import with_classes
from myolite.signal.decision import NO_GESTURE
from myolite.steps.prepare import prepare


def named_shares(person):
    """How often a model that never saw rest, and is always sure, names a gesture in new takes."""
    known, new = (load_dataset([str(person / n)], ReadOptions()) for n in ("training0", "Test0"))
    rest = rest_class(known.classes)
    gestures = replace(known, recordings=tuple(r for r in known.recordings if r.labels[0] != rest))
    prepared = prepare(gestures, load_recipe("default", []))
    rule, frontend = prepared.rule, prepared.design.frontend
    assert rule.rest_class == NO_GESTURE
    named = {True: [], False: []}
    for take in with_classes(new, known.classes).recordings:
        scores = np.full((len(rule.ends(len(take.samples))), rule.classes), -128, np.int8)
        scores[:, 0] = 127
        counts = take.samples.astype(np.int16)
        verdicts = rule.decide(counts, scores, frontend.filtered(counts))
        named[bool(take.labels[0] == rest)] += (verdicts.gestures != NO_GESTURE).tolist()
    return np.mean(named[True]), np.mean(named[False])


def test_the_gate_alone_silences_real_rest_and_passes_real_gestures(real_data):
    people = sorted(path.parent for path in (real_data / "myo").glob("*/training0"))
    at_rest, in_gestures = np.array([named_shares(person) for person in people]).T
    print(f"\nopen at rest: {np.sort(at_rest).round(3)}\nin gestures: {in_gestures.mean():.3f}")
    assert np.mean(at_rest < 0.01) >= 0.7
    assert in_gestures.mean() > 0.95
