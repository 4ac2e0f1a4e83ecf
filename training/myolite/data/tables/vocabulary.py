"""What people call their columns."""

import re
import unicodedata
from enum import Enum, auto
from functools import lru_cache

from myolite.data.units import VOLTS


class Kind(Enum):
    EMG = auto()
    TIME = auto()
    COUNTER = auto()
    LABEL = auto()
    MARKER = auto()  # labels in some files, sparse events in others
    REPETITION = auto()
    DAY = auto()
    PERSON = auto()
    OTHER = auto()  # known not to be EMG
    UNKNOWN = auto()


SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}


def _any(words: str) -> re.Pattern[str]:
    return re.compile("|".join(words.split()))


_UNITS = {
    "s": _any("s secs? seconds? sek seg detik с"),  # noqa: RUF001
    "ms": _any("ms msecs? millis millisecs? milliseconds? мс"),
    "us": _any("[uμ]s [uμ]secs? micros microsecs? microseconds? мкс"),
    "ns": _any("ns nanos nanoseconds?"),
    "V": _any("v volts?"),
    "mV": _any("mv millivolts?"),
    "uV": _any("[uμ]v microvolts?"),
    "nV": _any("nv"),
    "counts": _any("counts? lsb bits?"),
}
_FOREIGN_UNIT = _any(
    r"m?g m/s.* (deg|°|rad)(/s(ec)?)? degrees dps °[cf] [uμm]t n nm kg k?pa bpm hz"
)
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")

_TIME = _any(
    r"t ts \w*time\w* stamp elapsed epoch clock unix millis micros zeit\w* waktu tiempo temps "
    r"tempo tijd tid czas zaman aika время \w*(时间|時間|時刻|시간)\w*"
)
_LABEL = _any(
    r"labels? class(es|e)? clase klasse kelas gestures? geste gesto gerakan etiquet+[ae] rotulo "
    r"movements? movimi?ento grasp pose posture activity category (re)?stimulus метка класс жест "
    r"gest bewegung hareket etiket 标签 類別 类别 手势 动作 ラベル 動作 라벨 동작"
)
_MARKER = _any(
    "state status target output action motion grip condition task phase cue prompt truth tag "
    "markers? events? triggers? annotations? type position"
)
_REPETITION = _any("reps? (re)?repetitions? trials? take")
_DAY = _any("day session")
_PERSON = _any("subject subj participant person user patient")
_COUNTER = _any(
    "i n no nr num number index idx id seq nseq sequence samples? count counter frame packet row "
    "unnamed ticks?"
)
_OTHER = _any(
    r"acc acc[xyz] accel\w* gyr[xyz]? gyro\w* mag[xyz]? magnet\w* imu axis [agmq][xyz] qw roll "
    r"pitch yaw quat\w* orientation euler temp temperature humidity batt? battery rssi digital "
    r"force torque angle gonio\w* glove pressure fsr load servo pwm led button threshold ecg ekg "
    r"eeg eog eda gsr ppg resp pulse heart spo other checksum crc sync age weight height dt delta "
    r"interval duration rate fs hz frequency confidence notes? comments? date "
    r"ac[xyz] gy[xyz] tmp"
)
_EMG = re.compile(r"emg|exg|myo|эмг|肌电|筋電|근전도")
_CHANNEL = _any("ch chan chann?els? canal kanal канал 通道 채널 adc ain analog electrode muscle")
_MUSCLE = _any(
    r"[bt]r?iceps? flexor extensor forearm deltoid brachi\w+ tibialis gastro\w+ soleus vastus "
    r"rectus trapezius fc[ru] ec[ru] fds"
)
_GESTURE = _any(
    r"rest(ing)? relax\w* idle neutral fist open(ed)? closed? flex(ed|ion)? exten(d|ded|sion) "
    r"grip grasp pinch point(ing)? wave spread rock paper scissors? thumbs? fingers? index middle "
    r"ring pinky little wrist hand palm pronat\w+ supinat\w+ clench\w* contract\w* squeeze "
    r"peace victory hook tripod radial ulnar gesture class "
    r"ruhe faust offen repos poing ouverte? fermée? reposo puño abiert[ao] cerrad[ao] "
    r"покой кулак ладонь pięść dłoń spoczynek 放松 休息 握拳 张开 グー チョキ パー 安静 주먹 휴식"
)


def words(name: str) -> list[str]:
    """Lower-case words and numbers, parted at punctuation and at capitals inside a word."""
    name = unicodedata.normalize("NFKC", name)
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", name)
    return re.findall(r"[^\W\d_]+|\d+", name.casefold())


def names_gesture(name: str) -> bool:
    return any(map(_GESTURE.fullmatch, words(name)))


def mentions_emg(name: str) -> bool:
    found = words(name)
    return any(_EMG.search(w) or _CHANNEL.fullmatch(w) or _MUSCLE.fullmatch(w) for w in found)


def names_muscle(name: str) -> bool:
    """Whether a name says EMG only by a muscle, so that its neighbours may be muscles too."""
    return any(map(_MUSCLE.fullmatch, words(name))) and not _EMG.search(name.casefold())


def plain_unit(text: str) -> str:
    """The usual spelling of a unit of time or signal, or "" for anything else."""
    text = unicodedata.normalize("NFKC", text).strip(" ()[]").casefold()
    return next((unit for unit, pattern in _UNITS.items() if pattern.fullmatch(text)), "")


def is_foreign_unit(text: str) -> bool:
    text = unicodedata.normalize("NFKC", text).strip(" ()[]").casefold()
    return bool(_FOREIGN_UNIT.fullmatch(text))


def unit_in(name: str) -> str:
    """The unit that a name such as "EMG (mV)", "time_us" or "millis" carries, or ""."""
    for inside in _BRACKETS.findall(name):
        if plain_unit(inside) or is_foreign_unit(inside):
            return plain_unit(inside) or str(inside)
    found = words(_BRACKETS.sub(" ", name))
    return next(filter(None, map(plain_unit, found[-1:] + [w for w in found if len(w) > 4])), "")


def without_unit(name: str) -> str:
    name = _BRACKETS.sub(lambda match: "" if plain_unit(match[1]) else match[0], name).strip()
    return re.sub(r"[_ ][muµμn]?v$", "", name, flags=re.IGNORECASE)


@lru_cache(maxsize=4096)
def kind_of(name: str, unit: str = "") -> Kind:
    """What a column's name suggests. Its values have the last word, in `roles`."""
    found = words(_BRACKETS.sub(" ", name)) or words(name)
    letters = [word for word in found if not word.isdigit()]
    unit = unit or unit_in(name)

    def has(pattern: re.Pattern[str]) -> bool:
        return any(map(pattern.fullmatch, letters))

    def only(pattern: re.Pattern[str]) -> bool:
        rest = [word for word in letters if not _COUNTER.fullmatch(word) and word != "name"]
        return bool(rest) and all(map(pattern.fullmatch, rest))

    if any(word.startswith("pred") for word in letters) or is_foreign_unit(unit):
        return Kind.OTHER
    if unit not in VOLTS:
        numbered = len(found) == 2 and found[1].isdigit() and len(found[0]) == 1  # T1, S2
        if (has(_TIME) or unit in SECONDS) and not numbered:
            return Kind.TIME
        for kind, pattern in (
            (Kind.REPETITION, _REPETITION),
            (Kind.DAY, _DAY),
            (Kind.PERSON, _PERSON),
        ):
            if only(pattern):
                return kind
        if has(_LABEL):
            return Kind.LABEL
        if has(_MARKER):
            return Kind.MARKER
    # A maker's or a sensor's name comes first, as in "EMG sensor 1: ACC.X".
    if has(_OTHER) or (letters in (["x"], ["y"], ["z"]) and len(found) == 1):
        return Kind.OTHER
    pin = re.fullmatch(r"a \d+", " ".join(found))
    if _EMG.search("".join(found)) or has(_CHANNEL) or has(_MUSCLE) or pin:
        return Kind.EMG
    return Kind.COUNTER if has(_COUNTER) or name.strip() == "#" else Kind.UNKNOWN
