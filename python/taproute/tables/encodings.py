"""Bytes as UTF-8, whatever they were saved in. A code page is never assumed without a notice."""

import codecs
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import chain

from taproute.errors import InputError
from taproute.notices import notice

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = (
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
_FAMILIAR = {"cp1252": "Windows-1252", "gb18030": "GBK", "big5hkscs": "Big5"}
_SAMPLE_LINES, _PLAUSIBLE = 2000, 0.7
_FIELD = re.compile(r'[^,;|\t"\r\n]+')

_STATED: ContextVar[str | None] = ContextVar("encoding", default=None)
IsKnown = Callable[[str], bool]
"""Whether a text is one that the file should hold, such as a station's name."""


@contextmanager
def stated_encoding(encoding: str | None) -> Iterator[None]:
    """For the files read meanwhile that are not Unicode."""
    token = _STATED.set(encoding)
    try:
        yield
    finally:
        _STATED.reset(token)


def _marked(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 still shows by the zero in every digit and separator.
    even, odd = (head[first:4096:2].count(0) for first in (0, 1))
    if max(even, odd) > max(len(head[:4096]) / 10, 8 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _share_common(text: str, encoding: str, low: bytes, high: bytes) -> float:
    """Both Chinese standards put their everyday characters in one range."""
    # An accent within a Latin word says nothing against either.
    others = re.sub("(?<=[A-Za-z])[\u00c0-\u01dc]", "", text)
    if not (codes := [own.encode(encoding, "replace") for own in others if not own.isascii()]):
        return _PLAUSIBLE
    return sum(low <= code <= high or b"\xa1" <= code < b"\xa4" for code in codes) / len(codes)


def _plausibility(encoding: str, text: str) -> float:
    if encoding == "gb18030":
        return _share_common(text, "gb2312", b"\xb0\xa1", b"\xd7\xf9")
    if encoding == "big5hkscs":
        return _share_common(text, "big5", b"\xa4\x40", b"\xc6\x7e")
    # In western text, accents and signs come one or two at a time, beside plain letters or digits.
    runs = list(re.finditer(r"[^\x00-\x7f]+", text))
    likely = (
        len(run[0]) == 1
        or (
            len(run[0]) == 2
            and re.search(
                "[a-z]", text[max(run.start() - 1, 0) : run.end() + 1], re.IGNORECASE | re.ASCII
            )
            and run[0].isalpha()
        )
        for run in runs
    )
    return sum(map(bool, likely)) / len(runs) if encoding == "cp1252" else 0


def _code_page(chunk: bytes, is_known: IsKnown | None) -> str | None:
    whole_lines = chunk[: chunk.rfind(b"\n") + 1 or len(chunk)].splitlines()
    lines = [line for line in whole_lines if not line.isascii()]
    sample = b"\n".join(lines[:_SAMPLE_LINES] or [chunk[-4096:]])
    scores: dict[str, tuple[int, float]] = {}
    for encoding in _CODE_PAGES:
        try:
            text = codecs.getincrementaldecoder(encoding)().decode(sample)
        except UnicodeDecodeError:
            continue
        if not text.isascii():
            fields = {field for field in _FIELD.findall(text) if not field.isascii()}
            scores[encoding] = (
                sum(map(is_known, fields)) if is_known else 0,
                _plausibility(encoding, text),
            )
    best = max(scores, key=scores.__getitem__, default=None)
    return best if best and scores[best] >= (0, _PLAUSIBLE) else None


def _is_mostly_utf8(chunk: bytes) -> bool:
    text = chunk[: 2**20].decode("utf-8", "replace")
    return len(text) - len(text.encode("ascii", "ignore")) > 5 * text.count("\ufffd")


def as_utf8(
    chunks: Iterable[bytes], label: object, is_known: IsKnown | None = None
) -> Iterator[bytes]:
    """The same text in UTF-8, with no byte-order mark."""
    decoder, lines, plain_so_far = None, 0, True
    for chunk in chain(chunks, [b""]):
        if decoder is None:
            decoder = codecs.getincrementaldecoder(encoding := _marked(chunk) or "utf-8")()
        if encoding == "utf-8" and chunk.isascii() and not decoder.getstate()[0]:
            text = chunk
        else:
            try:
                text = decoder.decode(chunk, final=not chunk).encode()
            except UnicodeDecodeError as error:
                page = None
                if encoding == "utf-8" and plain_so_far and chunk and not _is_mostly_utf8(chunk):
                    page = _STATED.get() or _code_page(chunk, is_known)
                if page is None:
                    raise _undecodable(label, lines, error, encoding) from None
                if not _STATED.get():
                    notice(
                        f"{label} is not UTF-8, and was read as {_FAMILIAR.get(page, page)}. "
                        "If names look wrong, set data.encoding or save it as UTF-8."
                    )
                decoder = codecs.getincrementaldecoder(encoding := page)()
                try:
                    text = decoder.decode(chunk).encode()
                except UnicodeDecodeError as second:
                    raise _undecodable(label, lines, second, page) from None
            plain_so_far = False
        if b"\0" in text:
            raise InputError(f"{label}: not a text file. Save it as CSV UTF-8.")
        lines += text.count(b"\n")
        yield text


def _undecodable(label: object, lines: int, error: UnicodeDecodeError, encoding: str) -> InputError:
    line = lines + error.object.count(b"\n", 0, error.start) + 1
    return InputError(
        f"{label}, line {line}: the bytes {error.object[error.start : error.end]!r} are not "
        f"{_FAMILIAR.get(encoding, encoding.upper())}. "
        "Save the file as UTF-8, or set data.encoding."
    )
