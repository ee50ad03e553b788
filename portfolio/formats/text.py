"""Decode input, whatever wrote it. All text that portfolio reads comes through here."""

import codecs
import io
import os
import re
import warnings
from collections.abc import Iterator
from functools import partial

from portfolio.formats.atomic import StrPath
from portfolio.formats.source import HEAD_BYTES, Source, open_source
from portfolio.model.checks.faults import quoted
from portfolio.model.errors import InputError, InputWarning
from portfolio.model.limits import MAX_BLANK_LINES, MAX_LINE_LENGTH

ENCODING_VARIABLE = "PORTFOLIO_ENCODING"

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = {
    b"PK\x03\x04": "is a zip archive or a spreadsheet. Unpack it, or convert it with `portfolio import`.",
    b"\xd0\xcf\x11\xe0": "is an old Office file. Save it as .xlsx or .csv, and use `portfolio import`.",
    b"\xfd7zXZ": "is packed with xz. Unpack it, or pack it with gzip.",
    b"\x28\xb5\x2f\xfd": "is packed with zstd. Unpack it, or pack it with gzip.",
    b"BZh91AY": "is packed with bzip2. Unpack it, or pack it with gzip.",
    b"{\\rtf": "is rich text. Save it as plain text.",
}
_STRAY_MARKS = "\ufeff\x1a"  # left where files were joined, and at the end of old DOS files
_UNDECODED = re.compile("[\udc80-\udcff]")
_WORD_LENGTH = 30
_WORD_NOT_IN_ASCII = re.compile(rf"\w*[^\x00-\x7f][\w\x80-\U0010ffff]{{0,{_WORD_LENGTH}}}")
# What other encodings look like when read as Windows-1252.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7fÀ-ÖØ-öø-ÿŠšŽžŒœ\xa0°µ×€£§©®«»·–—‘’“”„…•]"  # a rare sign
    r"|[À-ÿ]{4}"  # a word of accents only
    r"|[a-zà-ÿ][À-ÖØ-Þ]|[£§©®µ…•][À-ÿ]"  # a capital or a sign inside a word
    r"|[ÃÂ][^\x00-\x7fÀ-ÿ]"  # UTF-8 with a damaged byte elsewhere
)


def read_text(path: StrPath, encoding: str | None = None) -> str:
    """The whole input as text, with plain newlines. ``encoding`` is for input that is not Unicode."""
    with open_source(path) as source:
        return decode(source.read(), source.name, encoding)


def decode(content: bytes, name: str, encoding: str | None = None) -> str:
    unicode_form = _unicode_form(content[:HEAD_BYTES], name)
    try:
        text = content.decode(unicode_form)
    except UnicodeDecodeError:
        if unicode_form != "utf-8":
            raise _damaged(name, unicode_form) from None
        text = _CodePage(name, encoding).decode(content.removeprefix(codecs.BOM_UTF8), first_line=1)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.strip(_STRAY_MARKS).replace("\n\ufeff", "\n")


def first_words(source: Source) -> str:
    """The start of the input without its comments, good enough to tell what kind of file it is."""
    text = source.head.decode(_unicode_form(source.head, source.name), errors="ignore").lstrip(_STRAY_MARKS)
    return "\n".join(line for line in text.splitlines() if not line.lstrip().startswith("#")).strip()


def stream_lines(source: Source, encoding: str | None = None) -> Iterator[tuple[int, str]]:
    """Each line that is not blank, with its number. The input may be of any length."""
    code_page, last_number = _CodePage(source.name, encoding), 0
    for number, line in enumerate(_raw_lines(source), 1):
        if len(line) > MAX_LINE_LENGTH:
            raise InputError(
                f"{source.name}:{number}: the line is past the limit of {MAX_LINE_LENGTH:,} characters."
            )
        line = line.rstrip("\n").strip(_STRAY_MARKS)
        if not line.isascii() and _UNDECODED.search(line):
            line = code_page.decode(line.encode(errors="surrogateescape"), number)
        if line and not line.isspace():
            last_number = number
            yield number, line
        elif number - last_number > MAX_BLANK_LINES:
            raise InputError(
                f"{source.name}:{number}: past the limit of {MAX_BLANK_LINES:,} blank lines in a row."
            )


def _raw_lines(source: Source) -> Iterator[str]:
    form = _unicode_form(source.head, source.name)
    text = io.TextIOWrapper(source.stream, form, "surrogateescape" if form == "utf-8" else "strict")
    try:
        yield from iter(partial(text.readline, MAX_LINE_LENGTH + 1), "")
    except UnicodeError:
        raise _damaged(source.name, form) from None


def _unicode_form(head: bytes, name: str) -> str:
    for magic, advice in _NOT_TEXT.items():
        if head.startswith(magic):
            raise InputError(f"{name}: {advice}")
    for mark, form in _MARKS.items():
        if head.startswith(mark):
            return form
    if b"\0" not in head:
        return "utf-8"
    # UTF-16 without a mark: the ASCII in it has every other byte zero.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    line = 1 + head.count(b"\n", 0, head.index(0))
    raise InputError(f"{name}:{line}: holds a zero byte, so it is not a text file. Save it as UTF-8 text.")


def _damaged(name: str, unicode_form: str) -> InputError:
    return InputError(
        f"{name}: starts as {unicode_form.upper()}, but is damaged or cut short. Save it as UTF-8."
    )


class _CodePage:
    """Decodes bytes that are not Unicode: as the user said, or as Windows-1252 if they read well in it."""

    def __init__(self, name: str, encoding: str | None) -> None:
        self._name = name
        self._encoding = encoding or os.environ.get(ENCODING_VARIABLE)
        self._has_warned = False

    def decode(self, content: bytes, first_line: int) -> str:
        if self._encoding:
            return self._decode_as_told(content, self._encoding, first_line)
        text = content.decode("cp1252", errors="replace")
        start = _first_undecodable(content)
        line = first_line + text.count("\n", 0, start)
        place = f"{self._name}:{line}"
        word = _WORD_NOT_IN_ASCII.search(text, max(text.rfind("\n", 0, start), start - _WORD_LENGTH, 0))
        sample = quoted(word[0] if word else "")
        way_out = f"save it as UTF-8, or name its code page with --encoding or {ENCODING_VARIABLE} (cp1250)"
        if _NOT_WESTERN.search(text):
            raise InputError(
                f"{place}: the encoding is neither UTF-8 nor Windows-1252, at {sample}. Please {way_out}."
            )
        if not self._has_warned:
            self._has_warned = True
            message = f"{place}: not UTF-8, so read as Windows-1252. If {sample} is wrong, {way_out}."
            warnings.warn(InputWarning(message), stacklevel=2)
        return text

    def _decode_as_told(self, content: bytes, encoding: str, first_line: int) -> str:
        try:
            return content.decode(encoding)
        except UnicodeDecodeError as error:
            line = first_line + content.count(b"\n", 0, error.start)
            raise InputError(
                f"{self._name}:{line}: is neither UTF-8 nor {encoding}. Save it as UTF-8."
            ) from None
        except (LookupError, ValueError):
            raise InputError(f"unknown encoding {quoted(encoding)}. Use a name such as cp1250.") from None


def _first_undecodable(content: bytes) -> int:
    try:
        content.decode()
    except UnicodeDecodeError as error:
        return error.start
    return 0
