"""Which legacy code page a few words are in.

Detectors that are made for prose take a handful of Chinese or Japanese labels for Korean or
Cyrillic. Here each page says how likely each of its characters is, and the likeliest reading wins.
"""

import codecs
import locale
import math
import re
from collections.abc import Sequence
from itertools import pairwise

from myolite.data.tables.vocabulary import Kind, kind_of, names_gesture
from myolite.data.wording import words

# For each alphabet: its commonest letters beyond ASCII, in lower case. Ties go to the first.
_LATIN = {
    "cp1252": "éèàáíóúñüöäßçãõâêôåøæµ°²",
    "cp1250": "ąęłóśćńżźěščřžýáíéůőűµ°",
    "cp1254": "çğıöşüİµ°",
}
_ALPHABETS = {"cp1251": "оеаинтсрвлкмдп", "cp1253": "αοιετσνηυρκμάέήίόπ"}
# For each page of two-byte characters: ranges of codes, with their number and their share of text.
_COMMON_CODES = {
    "gbk": [(0xB0A1, 0xD7F9, 3755, 0.97)],
    "cp932": [(0x829F, 0x8396, 170, 0.45), (0x815B, 0x815B, 1, 0.03), (0x889F, 0x9872, 2965, 0.5)],
    "cp949": [(0xB0A1, 0xC8FE, 1300, 0.97)],
    "big5": [(0xA440, 0xC67E, 5401, 0.97)],
}
_RARE_BYTE = 2e-4
_ASCII_BYTE = 1 / 40
_FAMILIAR_WORD = 1e6
_OWN_PAGE = 100
# Hangul syllables are numbered by first letter, vowel and last letter; these are the usual ones.
_TENSE_STARTS = {1, 4, 8, 10, 13}
_PLAIN_VOWELS = {0, 1, 4, 5, 6, 8, 9, 11, 12, 13, 14, 16, 18, 20}
_PLAIN_ENDS = {0, 1, 4, 8, 16, 17, 19, 21}


def likeliest_page(cells: Sequence[bytes]) -> str:
    own = codecs.lookup(locale.getencoding()).name
    return max(
        [*_LATIN, *_ALPHABETS, *_COMMON_CODES],
        key=lambda page: _log_chance(b"\n".join(cells), page) + math.log(_OWN_PAGE) * (page == own),
    )


def _log_chance(content: bytes, page: str) -> float:
    text = content.decode(page, "replace")
    total = sum(math.log(_chance(character, page)) for character in text)
    # Accents come one or two at a time, and another script keeps to its own words.
    odd = r"[^\0-\x7f]{2}(?=[^\0-\x7f])" if page in _LATIN else r"[a-z][^\0-\x7f]|[^\0-\x7f][a-z]"
    if page in ("gbk", "cp932", "big5"):  # which, unlike Korean, have no spaces between words
        odd += r"|[^\0-\x7f] (?=[^\0-\x7f])"
    capitals_inside = sum(
        a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(text)
    )
    total += math.log(0.01) * (len(re.findall(odd, text)) + capitals_inside)
    found = {word for word in words(text) if len(word) > 1 and not word.isascii()}
    familiar = sum(names_gesture(word) or kind_of(word) is not Kind.UNKNOWN for word in found)
    return total + math.log(_FAMILIAR_WORD) * familiar


def _chance(character: str, page: str) -> float:
    if character.isascii():
        return _ASCII_BYTE
    code = character.encode(page, "ignore")
    if not code:
        return _RARE_BYTE**3
    if page in _LATIN or page in _ALPHABETS:
        common = _LATIN.get(page) or _ALPHABETS[page]
        chance = (0.03 if page in _LATIN else 0.05) if character.lower() in common else 0.008
        return (
            chance / (1 + 3 * character.isupper())
            if character.isalpha() or character in common
            else _RARE_BYTE
        )
    for low, high, count, share in _COMMON_CODES[page]:
        extended = page in ("gbk", "cp949") and code[-1] < 0xA1
        if low <= int.from_bytes(code) <= high and not extended:
            start, vowel, end = (
                (ord(character) - 0xAC00) // 588,
                *divmod((ord(character) - 0xAC00) % 588, 28),
            )
            plain = start not in _TENSE_STARTS and vowel in _PLAIN_VOWELS and end in _PLAIN_ENDS
            usual = page != "cp949" or plain
            return share / count / (1 if usual else 12)
    return _RARE_BYTE ** len(code) * 10
