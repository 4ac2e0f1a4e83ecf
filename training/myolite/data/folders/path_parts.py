"""Which part of a path is the label, and which a day, a person, a take or a condition.

A part is known by its word, such as day2 or T3, or else by what it varies with. One that never
changes says nothing. One that changes only with the day or the person is that. One that comes
with every gesture is a person or a condition. What is left is the label.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from myolite.data.tables.vocabulary import names_gesture
from myolite.data.wording import any_of, flag, listed

_START, _END = r"(?<![^\W\d_])", r"(?![^\W_])"
_NUMBER = r"[ _#-]?\d+"
DAY = re.compile(rf"{_START}(?:(?:session|sess|ses|day){_NUMBER}|ses-[a-z\d]+)", re.IGNORECASE)
_SHORT_DAY = re.compile(rf"{_START}d\d+", re.IGNORECASE)
PERSON = re.compile(
    rf"{_START}(?:(?:subject|subj|sub|participant|person|user|patient){_NUMBER}|sub-[a-z\d]+|[sp]\d+)",
    re.IGNORECASE,
)
TAKE = re.compile(rf"(?:take|trial|repetition|{_START}(?:rep|run|try|r|t)){_NUMBER}", re.IGNORECASE)
SLICE = re.compile(rf"{_START}(?:slice|seg|segment|window|win|chunk){_NUMBER}", re.IGNORECASE)
_HOUR = r"\d\d[-_.:h]?\d\d(?:[-_.:m]?\d\d)?(?:\.\d+)?"
_DATE = re.compile(
    rf"(?:\d{{4}}[-_.]\d\d[-_.]\d\d|20\d{{6}})(?:[T @_-]{_HOUR})?(?!\d)"
    r"|(?:\d\d-\d\d_)?\d\d\.\d\d\.\d{2,4}"
    r"|\d+ ?k?hz|\d{4,}(?:\.\d+)?",
    re.IGNORECASE,
)
_COPY = re.compile(r"\(\d+\)|[ _-]+copy(?: \d+)?$", re.IGNORECASE)
_FILLER = re.compile(
    rf"{_START}(?:s?emg|data(?:set)?|raw|rec(?:ording)?s?|signals?|samples?|log|file|"
    rf"readings?|out(?:put)?|csv|takes?|test(?:ing)?|train(?:ing)?|val(?:idation)?|sheet|openbci|"
    rf"opensignals)(?:{_NUMBER})?{_END}",
    re.IGNORECASE,
)
_CLASS_WORD = re.compile(
    rf"{_START}(?:gesture|class|label|movement|motion|pose|grasp|[gcm]){_NUMBER}$", re.IGNORECASE
)
# Words that tell gestures apart for some people, and conditions for others.
_DIRECTION = any_of("left right up down in out half full [lr]")
_EFFORT = any_of("strong weak light hard soft firm max slow fast low high mid medium")
_WORD_END = re.compile(r"([ _-]+|(?<=[a-z])(?=[A-Z])|(?<=\d)(?=[^\W\d_]+\d))")
_PARTING = re.compile(r"[\W_]*\0[\W_\0]*")


@dataclass(frozen=True)
class Place:
    folders: tuple[str, ...]  # from the one that the user named down to the file's own
    stem: str
    path: str  # what --label-pattern is matched against


@dataclass
class Labelling:
    """One label for each file, or "", and what was decided on the way."""

    labels: list[str]
    where: str
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def classes(self) -> list[str]:
        return sorted({label.casefold() for label in self.labels} - {""})

    @property
    def names_gestures(self) -> bool:
        return any(_names_class(word) for label in self.classes for word in _words(label)[::2])


def days_and_people(places: Sequence[Place]) -> tuple[list[str], list[str]]:
    paths = ["/".join([*place.folders, place.stem]) for place in places]
    days = ["".join(DAY.findall(path)[-1:]) for path in paths]
    if not any(days) and _have_short_days([place.stem for place in places]):
        days = [_SHORT_DAY.findall(place.stem)[0] for place in places]
    found = [PERSON.findall(path) for path in paths]
    people = ["".join(names[-1:]) for names in found]
    # In S1_P2 and P1_S2 the person comes first, and then a position or a session.
    firsts = ["".join(names[:1]) for names in found]
    only_root = all(
        place.folders[:1] == (first,) and first[1:].isdigit()
        for place, first in zip(places, firsts, strict=True)
    )
    if all(firsts) and not _vary_together(firsts, people) and not only_root:
        sessions = not any(days) and all(re.fullmatch(r"[sS]\d+", name) for name in people)
        days, people = people if sessions else days, firsts
    return days, people


def by_folders(places: Sequence[Place], groups: Sequence[Sequence[str]]) -> Labelling:
    """The nearest folder that is named for a gesture, or else not for a day, person or take."""
    shared = set.intersection(*(set(place.folders) for place in places))
    chosen = []
    for place in places:
        names = [n for n in place.folders[::-1] if _without(n, DAY, PERSON, TAKE, _DATE, _FILLER)]
        gestures = [name for name in names if name not in shared and names_gesture(name)]
        chosen.append([*gestures, *names, ""][0])
    keyed = [DAY, PERSON, TAKE, *[_SHORT_DAY] * _have_short_days(chosen)]
    labels = [_without(n, *keyed) if any(key.search(n) for key in keyed) else n for n in chosen]
    trimmed = _trimmed(Labelling(labels, "folder names"), places, groups)
    # A folder's name stays whole, unless that would part what belongs together.
    return (
        trimmed
        if len(trimmed.classes) < len(set(labels) - {""})
        else Labelling(labels, "folder names", [], trimmed.warnings)
    )


def by_files(places: Sequence[Place], groups: Sequence[Sequence[str]]) -> Labelling:
    stems = [place.stem for place in places]
    # A date that starts every name is no take's number.
    date = re.match(r"(?:\d+[ _-]){2,}(?=.*[^\W\d_])", stems[0])
    if date and all(stem.startswith(date[0]) for stem in stems):
        stems = [stem[date.end() :] for stem in stems]
    short_days = _have_short_days(stems)
    labels = [_file_label(stem, *[_SHORT_DAY] * short_days) for stem in stems]
    if any(len(label) == 1 and label.isalpha() for label in labels):
        # Among A1 and B1, S1 is a letter too and no subject.
        letters = (re.fullmatch(r"([a-zA-Z])[ _-]?\d+", place.stem) for place in places)
        labels = [m[1] if m else label for m, label in zip(letters, labels, strict=True)]
    return _trimmed(Labelling(labels, "file names"), places, groups)


def is_wholly_gesture(label: str) -> bool:
    return all(map(names_gesture, _WORD_END.split(label)[::2]))


def _have_short_days(names: Sequence[str]) -> bool:
    """D2 is a day where every name has such a part, and something else that can be its label."""
    return all(
        _SHORT_DAY.search(name)
        and re.search(r"[^\W\d_]", _without(name, _SHORT_DAY, PERSON, TAKE, _FILLER))
        for name in names
    )


def _file_label(stem: str, *more: re.Pattern[str]) -> str:
    """What is left of a name without its take, day, person and date."""
    # Edge Impulse names its files <label>.<id>.
    first, dot, _ = stem.partition(".")
    if dot and not first[-1:].isdigit() and _without(first, DAY, PERSON, TAKE, _FILLER):
        stem = f"{first}_take1"
    label = _without(stem, _COPY, DAY, *more, PERSON, TAKE, SLICE, _DATE, _FILLER)
    if TAKE.search(stem) or _CLASS_WORD.search(label):
        return label
    return re.sub(r"[\W_]*\d+$" if label[-1:].isdigit() else r"^\d+[\W_]+", "", label)


def _without(name: str, *patterns: re.Pattern[str]) -> str:
    for pattern in patterns:
        name = pattern.sub("\0", name)
    return _PARTING.sub("_", name).strip(" _-.")


def _words(label: str) -> list[str]:
    """Words, with what parts them at the odd places. "class 3" is one word."""
    parts = _WORD_END.split(label)
    for at in range(len(parts) - 3, -1, -2):
        if _CLASS_WORD.fullmatch(joined := "".join(parts[at : at + 3])):
            parts[at : at + 3] = [joined]
    return parts


def _names_class(word: str) -> bool:
    return names_gesture(word) or bool(_CLASS_WORD.fullmatch(word))


def _vary_together(some: Sequence[str], others: Sequence[str]) -> bool:
    return len(set(zip(some, others, strict=True))) == len(set(some)) == len(set(others))


def _trimmed(
    whole: Labelling, places: Sequence[Place], groups: Sequence[Sequence[str]]
) -> Labelling:
    """Without the words at either end that are no part of the label."""
    named = [index for index, label in enumerate(whole.labels) if label]
    parted = [_words(whole.labels[index]) for index in named]
    paths, groups = [places[i].path for i in named], [[group[i] for i in named] for group in groups]
    result = Labelling(list(whole.labels), whole.where)
    doubt, dropped = "", True
    while dropped and parted and min(map(len, parted)) >= 3:
        for end in (0, -1):
            outer = [parts[end] for parts in parted]
            rests = [parts[:-2] if end else parts[2:] for parts in parted]
            verdict = _judge(outer, rests, groups, bool(TAKE.search(paths[0])))
            values = listed(sorted(set(outer)), 6)
            if dropped := verdict in ("constant", "group", "condition", "person"):
                if verdict == "person":
                    cure = _cure(paths, ["".join(parts) for parts in parted])
                    result.warnings.append(
                        f"In the {whole.where}, {values} are taken for people, sessions or "
                        f"conditions, not for part of the label. If they are part of it, {cure}"
                    )
                elif verdict != "constant":
                    how = (
                        "go with the day or the person"
                        if verdict == "group"
                        else "come with every label"
                    )
                    result.notes.append(
                        f"in the {whole.where}, {values} {how}, and are no part of it"
                    )
                parted, doubt = rests, ""
                break
            if verdict == "doubt":
                doubt = (
                    f"The {whole.where} have two parts that vary, and both are in the label, as in "
                    f"{''.join(parted[0])}. If {values} are people or conditions, "
                    + _cure(paths, ["".join(parts) for parts in rests])
                )
    for index, parts in zip(named, parted, strict=True):
        result.labels[index] = "".join(parts)
    result.warnings += [doubt] * bool(doubt)
    return result


def _judge(
    words: list[str], rests: list[list[str]], groups: Sequence[Sequence[str]], has_take: bool
) -> str:
    """What the word at one end of every name is, given the rest of each."""
    outer, inner = [word.casefold() for word in words], ["".join(r).casefold() for r in rests]
    if any(map(_names_class, outer)) or len(set(inner)) < 2:
        return "label"
    in_words = not any(re.fullmatch(r"[\d\W_]+", rest) for rest in inner)
    if len(set(outer)) == 1:
        return "constant" if in_words else "label"
    pairs = set(zip(outer, inner, strict=True))
    crossed = len(pairs) > max(len(set(outer)), len(set(inner)))
    if crossed and any(_vary_together(outer, group) for group in groups):
        return "group"
    if crossed and all(any(map(_CLASS_WORD.fullmatch, rest)) for rest in rests):
        return "condition"
    # A number that every label has several of counts holds, unless the name counts those already.
    several = in_words and len(pairs) >= 2 * len(set(inner))
    if several and not has_take and all(map(str.isdigit, outer)):
        return "condition"
    if not crossed:
        return "label"
    if several and all(re.match(r"[a-z]{0,5}\d", word) for word in outer):
        return "person" if all(map(str.isdigit, outer)) else "condition"
    if any(map(_DIRECTION.fullmatch, outer)):
        return "label"
    gestures = any(names_gesture(rest) for rest in inner)
    sure = gestures and not any(_EFFORT.fullmatch(word) or word.isdigit() for word in outer)
    return "person" if sure else "doubt"


def _cure(paths: Sequence[str], labels: Sequence[str]) -> str:
    """Advice with a pattern that has been tried on the paths, where a simple one gives `labels`."""
    before, _, after = paths[0].rpartition(labels[0])
    word, gap = "[^/_ .-]+", "[_ -]+"
    skipped = f"{word}{gap}" * len(re.findall(word, before.rpartition("/")[2]))
    left = f"{gap}{word}" * len(re.findall(word, re.split("[./]", after)[0]))
    end = "/" + "[^/]+/" * (after.count("/") - 1) + "[^/]+$" if "/" in after else "[.][^/]+$"
    for pattern in (
        "(?P<label>{})".format(re.sub(r"\d+", "[0-9]+", re.escape(labels[0]))),
        f"(?:^|/){skipped}(?P<label>[^/.]+){left}{end}",
        f"(?:^|/){skipped}(?P<label>[^/.]+?)[0-9]+{end}",
    ):
        found = (re.search(pattern, path) for path in paths)
        if all(m and m["label"] == label for m, label in zip(found, labels, strict=True)):
            return f"give {flag('--label-pattern', pattern)}"
    return "put the label in a group (?P<label>...) of --label-pattern."
