"""Decode text as people save it."""

from __future__ import annotations

import codecs
import re
import shlex
import sys

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}


def detect_encoding(head: bytes) -> str:
    """The encoding of a file that starts with these bytes."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    sample = head[:4096]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def decode(raw: bytes) -> str:
    """The text of a whole file, with plain line ends."""
    encoding = detect_encoding(raw)
    if encoding == "cp1252":
        # One byte pasted from elsewhere must not garble the rest of a file in UTF-8.
        text = raw.decode(errors="surrogateescape").translate(_STRAY_BYTES)
    else:
        text = raw.decode(encoding, errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def encode_like(text: str, original: bytes) -> bytes:
    """The text with a file's encoding and line ends, or in UTF-8 if that encoding cannot hold it."""
    encoding, mark = detect_encoding(original), b""
    if encoding in ("utf-16", "utf-32") and original.startswith((codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)):
        encoding += "-be"
        mark = "\ufeff".encode(encoding)
    before = original.decode(encoding, errors="replace")
    ending = "\r\n" if "\r\n" in before else "\r" if "\r" in before else "\n"
    encoded = mark + text.replace("\n", ending).encode(encoding, errors="replace")
    return encoded if decode(encoded) == text else text.replace("\n", ending).encode()


def for_shell(word: str) -> str:
    """A word of a command that is offered for pasting. The shells of Windows need double quotes."""
    if sys.platform != "win32":
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w.:\\/=+-]+", word) else '"' + word.replace('"', '\\"') + '"'


def printable(text: str) -> str:
    """Text with no control characters, and none that a file name's bytes left undecodable."""
    return "".join(letter if letter.isprintable() or letter == "\u00a0" else "\ufffd" for letter in text)
