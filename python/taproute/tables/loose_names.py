"""Keys under which two spellings of a station's name are alike, from the strictest on."""

import re
import unicodedata
from collections.abc import Iterator

_KINDS_OF_STATION = (
    "underground|subway|metro|tube|rail|railway|dlr|mrt|lrt|station|stn|estacion|estacao|gare"
    "|bahnhof|stazione|stanice|istasyonu"
)
_KIND_AT_AN_END = re.compile(rf"^(?:(?:{_KINDS_OF_STATION}) )+|(?: (?:{_KINDS_OF_STATION}))+$")
_KIND_IN_ONE_CHARACTER = re.compile("(?<=.)(?:地铁站|站|駅|역)$")
_LINE_IN_FRONT = re.compile(r"^(?:\w{1,6}?(?:号线|號線|호선)|line ?\w{1,2} |l ?\d{1,2} )\s*(?=.)")
_NOTE = re.compile(r"\[.*?\]|\(.*?\)")


def _words(name: str) -> str:
    """In lower case, with no accents, and single spaces in place of punctuation."""
    letters = unicodedata.normalize("NFKD", name.casefold().replace("&", " and "))
    # Only Latin accents: other scripts' marks change the word.
    plain = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f'\u2019`]", "", letters))
    return " ".join(re.findall(r"[^\W_]+", plain))


def _key(words: str) -> str:
    """Without any word such as "station", spaces, or the zeros that a spreadsheet would lose."""
    bare = _KIND_IN_ONE_CHARACTER.sub("", _KIND_AT_AN_END.sub("", words))
    return re.sub(r"^0+(?=\d+$)", "", bare.replace(" ", ""))


def loose_keys(name: str) -> Iterator[str]:
    """The name's key; that without its notes in brackets; and that without its line in front."""
    yield _key(_words(name))
    without_notes = _words(_NOTE.sub(" ", unicodedata.normalize("NFKC", name)))
    yield _key(without_notes)
    yield _key(_LINE_IN_FRONT.sub("", without_notes))
