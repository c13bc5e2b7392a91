"""The text of a file, which may be gzipped, in runs of whole lines."""

from __future__ import annotations

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from pathlib import Path

from ...errors import CellwireError
from ...files.text import detect_encoding
from .. import limits

_GZIP_MARK = b"\x1f\x8b"
CHUNK_BYTES = 2 * limits.MB
_CHINESE = re.compile("电流|电压|时间".encode("gbk"))


def text_chunks(path: Path, source: str, chunk_bytes: int = CHUNK_BYTES) -> Iterator[str]:
    """The text in runs of whole lines. Only the last may lack its line end."""
    size, unpacked, rest = path.stat().st_size, 0, ""
    with path.open("rb") as file:
        packed = file.peek(2)[:2] == _GZIP_MARK
        stream = gzip.GzipFile(fileobj=file) if packed else file
        try:
            raw = stream.read(chunk_bytes)
            decoder = io.IncrementalNewlineDecoder(
                codecs.getincrementaldecoder(_encoding(raw[:CHUNK_BYTES], source))("replace"), True
            )
            while raw:
                unpacked += len(raw)
                limits.check_unpacked(source, size, unpacked, limits.STREAMED_BYTES)
                following = stream.read(chunk_bytes)
                text = rest + decoder.decode(raw, final=not following)
                if "\0" in text or "\x1a" in text:  # Looking is much quicker than replacing nothing.
                    text = text.replace("\0", "").replace("\x1a", "")
                end = text.rfind("\n") + 1
                if len(text) - end > limits.LINE_BYTES:
                    raise CellwireError(f"{source} has a line of over {limits.LINE_BYTES:,} characters.")
                yield text[:end] if following else text
                raw, rest = following, text[end:]
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise CellwireError(f"{source} is a damaged gzip file: {error}.") from error


def first_lines(path: Path, source: str) -> list[str]:
    """As many lines as may stand above a header."""
    return next(text_chunks(path, source), "").split("\n", limits.PREAMBLE_LINES)[: limits.PREAMBLE_LINES]


def _encoding(head: bytes, source: str) -> str:
    encoding = detect_encoding(head)
    if encoding in ("utf-8", "cp1252") and len(re.findall(rb"[\1-\10\16-\31]", head[:4096])) > 40:
        raise CellwireError(
            f"{source} is a binary file of no format that Cellwire knows. "
            "Export it from the cycler's software as text, CSV or Excel."
        )
    return "gb18030" if encoding == "cp1252" and _CHINESE.search(head) else encoding
