"""Fetch the Samsung drive cycles from their publisher."""

from __future__ import annotations

import hashlib
import http.client
import io
import re
import urllib.request
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from ..errors import CellwireError
from ..files.output import PathLike, whole_file

ADDRESS = "https://web.calce.umd.edu/batteries/data"
_MOST_BYTES = 100_000_000
_PATIENCE = 60.0

#: SHA-256 of the workbooks that Cellwire was fitted and scored on, by the end of their names.
CHECKSUMS: Mapping[str, str] = {
    "0C_BJDST_80SOC": "7a65ba974c5ee381a731fde38a578e9467a20072ae53008896530610ec6c6a82",
    "0C_DST_80SOC": "8e7963ef0d60e857b4d26b675975e893b07c3b3a3e544b5a01e5650fee5894a1",
    "0C_FUDS_80SOC": "1deb0e848cbde3520738d20a1cf784886cdf94c4c3bb08451cbe987ecb5e8e3c",
    "0C_US06_80SOC": "5a382e0c3f136b0179eb5abf6e1a2a5270e6204e08b4d7e16737a9b538ee2bbe",
    "45C_BJDST_80SOC": "31f383026ee2301856a663857043caf8cf55661a39fa3888664efd544c40daa8",
    "45C_DST_80SOC": "bd808f60c1b768bd65bcccd048fce909e38ec83b294cfa3e6bd2542ecd5b9ee5",
    "45C_FUDS_80SOC": "746fe50a1b399976b125d23a30f0d0bb3c77a79abffd85e6b363145fd455b0e4",
    "45C_US06_80SOC": "24d7c25371977a11968bd257c081d8398a4ba2d633474b598d6838a74e36998c",
    "BJDST_80SOC": "6ff84c4fabf8897bb03d8574c6fb89069cdc164e8462f22c54b19c00dba677d7",
    "DST_50SOC": "4eb0e33a4f0ba0da440cb53ae228180115fb7f83c65f6ac77046b50e081ddd6d",
    "DST_80SOC": "0640dc88b48f6192260b706f06b4245320bb607488b0ee7a3f8f9fe5eac026ec",
    "FUDS_80SOC": "8c24e60e4032af8d4279942141cec74ac34640c3368015f28efa76f989589d33",
    "US06_80SOC": "faf52bf0be8b027c0f7abaa0c08a8eccf11b7b566feb5d7739dbd789277edb53",
}


@dataclass(frozen=True)
class Fetched:
    """A workbook on disk. ``checked`` is False if no checksum is known for it."""

    path: Path
    checked: bool
    downloaded: bool


def download_samsung(folder: PathLike, address: str = ADDRESS) -> Iterator[Fetched]:
    """Put the workbooks in a folder, and yield each. Those that are already there and sound are kept."""
    if not address.startswith(("https://", "http://")):
        raise CellwireError(f"The address must start with https:// or http://, which '{address}' does not.")
    target = Path(folder)
    try:
        target.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise CellwireError(f"Cannot make the folder {target}: {error.strerror}.") from error
    for degrees, test in product((0, 25, 45), ("DST", "FUDS", "US06", "BJDST")):
        prefix = f"{test}_" if degrees == 25 else f"{degrees}C_{test}_"
        needed = {key for key in CHECKSUMS if key.startswith(prefix)}
        present = sorted(target.glob(f"*SP20-2_{prefix}*SOC.xls*"))
        for path in present:
            _check(path.name, path.read_bytes(), f"Move it out of {target}, and try again.")
        if needed <= {_key(path.name) for path in present}:
            yield from (Fetched(path, _key(path.name) in CHECKSUMS, False) for path in present)
            continue
        url = f"{address.rstrip('/')}/SP2_{degrees}C_{test}.zip"
        workbooks = _workbooks(url)
        if missing := needed - set(map(_key, workbooks)):
            raise CellwireError(
                f"{url} holds no workbook for {min(missing)}. The publisher may have moved it."
            )
        for name, content in workbooks.items():
            _check(
                name, content, f"Nothing from {url} was kept. Try again; the publisher may have changed it."
            )
        for name, content in workbooks.items():
            is_new = not (target / name).exists()
            if is_new:
                with whole_file(target / name) as scratch:
                    scratch.write_bytes(content)
            yield Fetched(target / name, _key(name) in CHECKSUMS, is_new)


def _key(name: str) -> str:
    return Path(name).stem.partition("SP20-2_")[2]


def _check(name: str, content: bytes, advice: str) -> None:
    expected = CHECKSUMS.get(_key(name))
    if expected and hashlib.sha256(content).hexdigest() != expected:
        raise CellwireError(f"{name} is not the published file: its SHA-256 differs. {advice}")


def _workbooks(url: str) -> dict[str, bytes]:
    """The workbooks in an archive, by their bare names, so that none can land outside the folder."""
    try:
        with urllib.request.urlopen(url, timeout=_PATIENCE) as response:
            packed = response.read(_MOST_BYTES + 1)
        if len(packed) <= _MOST_BYTES:
            with zipfile.ZipFile(io.BytesIO(packed)) as archive:
                members = {re.split(r"[/\\]", member.filename)[-1]: member for member in archive.infolist()}
                if sum(member.file_size for member in members.values()) <= _MOST_BYTES:
                    wanted = re.compile(r"\w+_SP20-2_\w+SOC\.xlsx?")
                    return {name: archive.read(members[name]) for name in members if wanted.fullmatch(name)}
    except (OSError, ValueError, http.client.HTTPException, zipfile.BadZipFile, zlib.error) as error:
        raise CellwireError(
            f"Cannot fetch {url}: {error}. Check the connection, or download the archive with a browser "
            "and unpack it into the folder."
        ) from error
    raise CellwireError(
        f"{url} holds over {_MOST_BYTES // 1_000_000} MB, far more than the published archive."
    )
