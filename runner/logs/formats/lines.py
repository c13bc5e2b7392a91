"""The text of a file, which may be gzipped, in runs of whole lines."""

from __future__ import annotations

import codecs
import gzip
import io
import re
import zlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from ...errors import CellwireError
from ...files.text import detect_encoding
from .. import limits

_GZIP_MARK = b"\x1f\x8b"
CHUNK_BYTES = 2 * limits.MB
#: A memory card holds zeros, or bytes of all ones, where its power failed. DOS ended a file with Ctrl-Z.
_UNWRITTEN = ("\0", "ÿÿÿÿ", "\ufffd" * 4, "\x1a")
_RUN = re.compile("\0{2,}|[ÿ\ufffd]{4,}")
_DELIMITER = re.compile(r"[,;|\t]")
_CHINESE = re.compile("电流|电压|时间".encode("gbk"))


def text_chunks(
    path: Path, source: str, chunk_bytes: int = CHUNK_BYTES, counts: Counter[str] | None = None
) -> Iterator[str]:
    """The text in runs of whole lines. Only the last may lack its line end.

    A line that a loss of power has spoilt is left empty, and is counted in ``counts``.
    """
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
                if any(
                    mark[0] in text and mark in text for mark in _UNWRITTEN
                ):  # One letter is found faster.
                    text = _without_unwritten(text, not following, Counter() if counts is None else counts)
                end = text.rfind("\n") + 1
                if len(text) - end > limits.LINE_BYTES:
                    raise CellwireError(f"{source} has a line of over {limits.LINE_BYTES:,} characters.")
                yield text[:end] if following else text
                raw, rest = following, text[end:]
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise CellwireError(f"{source} is a damaged gzip file: {error}.") from error


def _without_unwritten(text: str, is_last: bool, counts: Counter[str]) -> str:
    """The text less the bytes of blocks that were never written, and less each line that they cut into."""
    lines = text.replace("\x1a", "").split("\n")
    # The last line may go on in the next chunk, and is judged there.
    rest = [] if is_last else [_RUN.sub(lambda run: run[0][:4], lines.pop())]
    marked = [at for at, line in enumerate(lines) if "\0" in line or _RUN.search(line)]
    is_padding = len(marked) > len(lines) / 2
    for at in marked:
        before, *after = _RUN.split(lines[at])
        lines[at] = "".join([before, *after]).replace("\0", "")
        if after and not is_padding and re.search(r"\d", lines[at]):
            beside = {
                len(_DELIMITER.findall(line))
                for line in (*lines[max(at - 1, 0) : at], *lines[at + 1 : at + 2])
            }
            if before or any(after[:-1]) or len(_DELIMITER.findall(lines[at])) not in beside:
                lines[at] = ""
                counts["spoilt"] += 1
    return "\n".join(lines + rest)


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
