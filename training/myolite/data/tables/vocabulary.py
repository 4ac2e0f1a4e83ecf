"""What people call their columns."""

import re
from enum import Enum, auto
from functools import lru_cache

from myolite.data.units import BRACKETS, SECONDS, VOLTS, is_foreign_unit, unit_in
from myolite.data.wording import any_of, words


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


_TIME = any_of(
    r"t ts \w*time\w* stamp elapsed epoch clock unix millis micros zeit\w* waktu tiempo temps "
    r"tempo tijd tid czas zaman aika время \w*(时间|時間|時刻|시간)\w*"
)
_LABEL = any_of(
    r"labels? class(es|e)? clase klasse kelas gestures? geste gesto gerakan etiquet+[ae] rotulo "
    r"movements? movimi?ento grasp pose posture activity category (re)?stimulus метка класс жест "
    r"gest bewegung hareket etiket 标签 類別 类别 手势 动作 ラベル 動作 라벨 동작"
)
_MARKER = any_of(
    "state status target output action motion grip condition task phase cue prompt truth tag "
    "markers? events? triggers? annotations? type position"
)
_REPETITION = any_of("reps? (re)?repetitions? trials? take")
_DAY = any_of("day session")
_PERSON = any_of("subject subj participant person user patient")
_COUNTER = any_of(
    "i n no nr num number index idx id seq nseq sequence samples? count counter frame packet row "
    "unnamed ticks?"
)
_OTHER = any_of(
    r"acc acc[xyz] accel\w* gyr[xyz]? gyro\w* mag[xyz]? magnet\w* imu axis [agmq][xyz] qw roll "
    r"pitch yaw quat\w* orientation euler temp temperature humidity batt? battery rssi digital "
    r"force torque angle gonio\w* glove pressure fsr load servo pwm led button threshold ecg ekg "
    r"eeg eog eda gsr ppg resp pulse heart spo other checksum crc sync age weight height dt delta "
    r"interval duration rate fs hz frequency confidence notes? comments? date "
    r"ac[xyz] gy[xyz] tmp"
)
_EMG = re.compile(r"emg|exg|myo|эмг|肌电|筋電|근전도")
_CHANNEL = any_of("ch chan chann?els? canal kanal канал 通道 채널 adc ain analog electrode muscle")
_MUSCLE = any_of(
    r"[bt]r?iceps? flexor extensor forearm deltoid brachi\w+ tibialis gastro\w+ soleus vastus "
    r"rectus trapezius fc[ru] ec[ru] fds"
)
_GESTURE = any_of(
    r"rest(ing)? relax\w* idle neutral fist open(ed)? closed? flex(ed|ion)? exten(d|ded|sion) "
    r"grip grasp pinch point(ing)? wave spread rock paper scissors? thumbs? fingers? index middle "
    r"ring pinky little wrist hand palm pronat\w+ supinat\w+ clench\w* contract\w* squeeze "
    r"peace victory hook tripod radial ulnar gesture class "
    r"ruhe faust offen repos poing ouverte? fermée? reposo puño abiert[ao] cerrad[ao] "
    r"покой кулак ладонь pięść dłoń spoczynek 放松 休息 握拳 张开 グー チョキ パー 安静 주먹 휴식"
)


def names_gesture(name: str) -> bool:
    return any(map(_GESTURE.fullmatch, words(name)))


def mentions_emg(name: str) -> bool:
    found = words(name)
    return any(_EMG.search(w) or _CHANNEL.fullmatch(w) or _MUSCLE.fullmatch(w) for w in found)


def names_muscle(name: str) -> bool:
    """Whether a name says EMG only by a muscle, so that its neighbours may be muscles too."""
    return any(map(_MUSCLE.fullmatch, words(name))) and not _EMG.search(name.casefold())


@lru_cache(maxsize=4096)
def kind_of(name: str, unit: str = "") -> Kind:
    """What a column's name suggests. Its values have the last word, in `roles`."""
    found = words(BRACKETS.sub(" ", name)) or words(name)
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
