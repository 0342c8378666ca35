"""Text as UTF-8, whatever it was saved in. A code page is never assumed without a notice."""

import codecs
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import chain

from taproute.errors import InputError
from taproute.notices import notice

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
CODE_PAGES = (
    "cp1252",
    "gb18030",
    "big5hkscs",
    "cp932",
    "cp949",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1256",
    "cp874",
    "cp850",
    "mac_roman",
)
"""Among those that fit equally well, the first is taken."""
_FAMILIAR_NAMES = {"cp1252": "Windows-1252", "gb18030": "GBK", "big5hkscs": "Big5"}
_SAMPLE_LINES = 2000
_SAMPLE_BYTES = 4096
_PLAUSIBLE = 0.7
"""The plausibility that a code page needs if it gives no known name."""
_FIELD = re.compile(r'[^,;|\t"\r\n]+')

_STATED: ContextVar[str | None] = ContextVar("encoding", default=None)
IsKnown = Callable[[str], bool]
"""Whether a text is one that the file should hold, such as a station's name."""


@contextmanager
def stated_encoding(encoding: str | None) -> Iterator[None]:
    """Meanwhile, files that are not Unicode are read in this encoding, if one is given."""
    token = _STATED.set(encoding)
    try:
        yield
    finally:
        _STATED.reset(token)


def _unicode_encoding(head: bytes) -> str:
    """The form of Unicode that a file's first bytes show. With no sign of another, it is UTF-8."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 still shows by the zero in every digit and separator.
    sample = head[:_SAMPLE_BYTES]
    even_zeros = sample[0::2].count(0)
    odd_zeros = sample[1::2].count(0)
    fewer, more = sorted([even_zeros, odd_zeros])
    if more > max(len(sample) / 10, 8 * fewer):
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return "utf-8"


def _chinese_plausibility(text: str, encoding: str, low: bytes, high: bytes) -> float:
    """The fraction of the characters outside ASCII that are everyday Chinese, or punctuation.

    Both Chinese standards put their everyday characters in one range, from `low` to `high`.
    """
    # An accent within a Latin word says nothing against either.
    text = re.sub("(?<=[A-Za-z])[\u00c0-\u01dc]", "", text)
    codes = [character.encode(encoding, "replace") for character in text if not character.isascii()]
    if not codes:
        return _PLAUSIBLE
    return sum(low <= code <= high or b"\xa1" <= code < b"\xa4" for code in codes) / len(codes)


def _western_plausibility(text: str) -> float:
    """The fraction of the runs of characters outside ASCII that look western.

    In western text, accents and signs come one or two at a time, beside plain letters or digits.
    """
    runs = list(re.finditer(r"[^\x00-\x7f]+", text))
    western_runs = 0
    for run in runs:
        characters = run[0]
        with_neighbours = text[max(run.start() - 1, 0) : run.end() + 1]
        is_in_word = characters.isalpha() and re.search("[A-Za-z]", with_neighbours)
        if len(characters) == 1 or (len(characters) == 2 and is_in_word):
            western_runs += 1
    return western_runs / len(runs)


def _plausibility(encoding: str, text: str) -> float:
    """From 0 to 1, how much the text looks like what is written in this code page."""
    if encoding == "gb18030":
        return _chinese_plausibility(text, "gb2312", b"\xb0\xa1", b"\xd7\xf9")
    if encoding == "big5hkscs":
        return _chinese_plausibility(text, "big5", b"\xa4\x40", b"\xc6\x7e")
    if encoding == "cp1252":
        return _western_plausibility(text)
    return 0


def _guess_code_page(chunk: bytes, is_known: IsKnown | None) -> str | None:
    """The code page that gives the most known names, or failing that the most plausible text."""
    whole_lines_end = chunk.rfind(b"\n") + 1 or len(chunk)
    lines = [line for line in chunk[:whole_lines_end].splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:_SAMPLE_LINES]) if lines else chunk[-_SAMPLE_BYTES:]
    scores: dict[str, tuple[int, float]] = {}
    for encoding in CODE_PAGES:
        try:
            text = codecs.getincrementaldecoder(encoding)().decode(sample)
        except UnicodeDecodeError:
            continue
        if text.isascii():
            continue
        fields = {field for field in _FIELD.findall(text) if not field.isascii()}
        known_names = sum(map(is_known, fields)) if is_known else 0
        scores[encoding] = (known_names, _plausibility(encoding, text))
    best = max(scores, key=scores.__getitem__, default=None)
    return best if best and scores[best] >= (0, _PLAUSIBLE) else None


def _is_mostly_utf8(chunk: bytes) -> bool:
    """Whether the chunk is UTF-8 with a few faults, rather than text in another encoding."""
    text = chunk[: 2**20].decode("utf-8", "replace")
    outside_ascii = len(text) - len(text.encode("ascii", "ignore"))
    faults = text.count("\ufffd")
    return outside_ascii > 5 * faults


class _Converter:
    """Turns one file's chunks into UTF-8, in order.

    A file that starts in ASCII is taken for UTF-8. Its first chunk that is not ASCII may show
    that it is in a code page after all.
    """

    def __init__(self, encoding: str, label: object, is_known: IsKnown | None) -> None:
        self._label = label
        self._is_known = is_known
        self._lines_done = 0
        self._ascii_so_far = True
        self._use(encoding)

    def _use(self, encoding: str) -> None:
        self._encoding = encoding
        self._decoder = codecs.getincrementaldecoder(encoding)()

    def convert(self, chunk: bytes) -> bytes:
        """The next chunk as UTF-8. An empty chunk marks the end of the file."""
        if self._encoding == "utf-8" and chunk.isascii() and not self._is_within_character():
            text = chunk
        else:
            text = self._decode(chunk).encode()
            self._ascii_so_far = False
        if b"\0" in text:
            raise InputError(f"{self._label}: not a text file. Save it as CSV UTF-8.")
        self._lines_done += text.count(b"\n")
        return text

    def _is_within_character(self) -> bool:
        waiting_bytes, _ = self._decoder.getstate()
        return bool(waiting_bytes)

    def _decode(self, chunk: bytes) -> str:
        try:
            return self._decoder.decode(chunk, final=not chunk)
        except UnicodeDecodeError as error:
            code_page = self._code_page(chunk)
            if code_page is None:
                raise self._undecodable(error) from None
        self._use(code_page)
        try:
            return self._decoder.decode(chunk)
        except UnicodeDecodeError as error:
            raise self._undecodable(error) from None

    def _code_page(self, chunk: bytes) -> str | None:
        """The code page to change to, for a chunk that could not be decoded, if there is one."""
        may_change = self._encoding == "utf-8" and self._ascii_so_far
        if not may_change or not chunk or _is_mostly_utf8(chunk):
            return None
        stated = _STATED.get()
        if stated:
            return stated
        guess = _guess_code_page(chunk, self._is_known)
        if guess:
            notice(
                f"{self._label} is not UTF-8, and was read as {_FAMILIAR_NAMES.get(guess, guess)}. "
                "If names look wrong, set data.encoding or save it as UTF-8."
            )
        return guess

    def _undecodable(self, error: UnicodeDecodeError) -> InputError:
        line = self._lines_done + error.object.count(b"\n", 0, error.start) + 1
        faulty = error.object[error.start : error.end]
        encoding = _FAMILIAR_NAMES.get(self._encoding, self._encoding.upper())
        return InputError(
            f"{self._label}, line {line}: the bytes {faulty!r} are not {encoding}. "
            "Save the file as UTF-8, or set data.encoding."
        )


def as_utf8(
    chunks: Iterable[bytes], label: object, is_known: IsKnown | None = None
) -> Iterator[bytes]:
    """Yields the same text in UTF-8, with no byte-order mark. `label` names it in messages."""
    converter = None
    for chunk in chain(chunks, [b""]):
        if converter is None:
            converter = _Converter(_unicode_encoding(chunk), label, is_known)
        yield converter.convert(chunk)
