"""Telling the encoding of a text file."""

import codecs
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from quakeward.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLOCK = 2**22
_SAMPLE = 2**16
# Kana, full-width forms and the common kanji start with these bytes. Latin-1 has no letters there.
_COMMON_SHIFT_JIS = re.compile(rb"[\x81-\x84\x87-\x98][\x40-\xfc]")


def encoding_of(path: Path, name: str, stated: str | None, note: Callable[[str], None]) -> str:
    """The codec that reads the whole file. A guess is reported through `note`."""
    with path.open("rb") as file:
        start = file.read(4096)
    encoding = next((codec for mark, codec in _MARKS if start.startswith(mark)), None) or stated
    if encoding is None and b"\0" in start:
        encoding = _unmarked_utf16(start, name)
    if encoding is not None:
        if (fault := _first_fault(path, known_codec(encoding))) is not None:
            raise InputError(
                f"{name}, line {fault}: this is not {encoding} text. The file is cut short, or needs "
                "another --encoding."
            )
        return encoding
    if _first_fault(path, "utf-8") is None:
        return "utf-8"
    sample = _non_ascii_lines(path)
    guess = guess_code_page(sample, name)
    if (fault := _first_fault(path, guess)) is not None:
        raise InputError(f"{name}, line {fault}: not {guess} text like the lines before it. Give --encoding.")
    note(f"{name} is not UTF-8 and was read as {guess}. If names look wrong, give --encoding.")
    return guess


def known_codec(encoding: str) -> str:
    try:
        b"a".decode(encoding, errors="ignore")
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Usual ones are utf-8, cp932 and latin-1.") from None
    return encoding


def guess_code_page(sample: bytes, name: str) -> str:
    """Shift_JIS or Western European. General detectors often confuse them in tables of a few names."""
    as_utf8 = sample.decode("utf-8", errors="replace")
    if len(re.findall(r"[^\x00-\x7f\ufffd]", as_utf8)) > as_utf8.count("\ufffd"):
        return "utf-8"  # damaged in places, which the caller reports
    as_japanese = sample.decode("cp932", errors="replace")
    wide = re.findall(r"[^\x00-\x7f\ufffd]", as_japanese)
    common = sum(bool(_COMMON_SHIFT_JIS.fullmatch(letter.encode("cp932", errors="replace"))) for letter in wide)
    # Windows quotes and dashes also look like the start of a kanji, but stand next to Latin letters.
    in_latin_words = len(re.findall(r"[A-Za-z][^\x00-\x7f](?![^\x00-\x7f])", as_japanese))
    if common > max(len(wide) / 2, in_latin_words, 10 * as_japanese.count("\ufffd")):
        return "cp932"
    if not re.search(rb"[\x80-\xff]{4}", sample):  # accents stand singly; other scripts fill whole words
        return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", sample) else "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample).best()
    hint = f" It may be {best.encoding}." if best else ""
    raise InputError(f"{name}: the encoding cannot be told.{hint} Name it with --encoding.")


def _unmarked_utf16(start: bytes, name: str) -> str:
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) < len(start) / 8 or min(even, odd) > max(even, odd) / 8:
        raise InputError(f"{name} is neither text nor a format that Quakeward reads.")
    return "utf-16-be" if even > odd else "utf-16-le"


def _blocks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from iter(lambda: file.read(_BLOCK), b"")
    yield b""


def _first_fault(path: Path, encoding: str) -> int | None:
    """The first line that the codec cannot read."""
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    for block in _blocks(path):
        try:
            line += decoder.decode(block, final=not block).count("\n")
        except UnicodeError as error:
            return line + block[: getattr(error, "start", 0)].count(b"\n")
    return None


def _non_ascii_lines(path: Path) -> bytes:
    sample = b""
    for block in _blocks(path):
        if not block.isascii():
            sample += b"\n".join(line for line in block.splitlines() if not line.isascii())
        if len(sample) > _SAMPLE:
            return sample[:_SAMPLE].rpartition(b"\n")[0] or sample[:_SAMPLE]
    return sample
