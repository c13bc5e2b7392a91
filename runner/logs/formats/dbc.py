"""Decode CAN frames as a DBC file describes them. A code for "not available" becomes NaN."""

from __future__ import annotations

import re
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Flags, Floats
from .can_frames import Frame

Bytes = NDArray[np.uint8]
_NO_VALUE = re.compile(
    r"(?<![a-z])(sna|snv|n/?a|nan|init\w*)(?![a-z])|not.?(avail|valid|used|def)|unavail|invalid|error|fault|fail"
    r"|unknown|undefined|reserved|no.?(value|data|signal|reading)|nicht.?verf|fehler|ung.+ltig",
    re.IGNORECASE,
)


class Signal(NamedTuple):
    """``sender`` tells signals of one name apart."""

    name: str
    unit: str
    sender: str
    times: Floats
    values: Floats


def decoded(
    frames: Iterable[Frame], database: Any, counts: Counter[str], doubts: list[str]
) -> Iterator[Signal]:
    """Each signal that the frames hold. A frame that is short, or of an unknown page, gives what it has."""
    found: dict[tuple[object, int, bool], Any] = {}
    streams: dict[tuple[Any, str], tuple[array[float], list[bytes]]] = {}
    for time, bus, identifier, is_extended, data in frames:
        if (key := (bus, identifier, is_extended)) not in found:
            message = _message(database, identifier, is_extended)
            address = f" from 0x{identifier & 0xFF:02X}" if message and _is_j1939(database, message) else ""
            found[key] = message and streams.setdefault(
                (message, f"{message.name} on {bus}{address}"), (array("d"), [])
            )
        if stream := found[key]:
            stream[0].append(time)
            stream[1].append(data)
    for (message, sender), (times, payloads) in streams.items():
        width, lengths = message.length, np.fromiter(map(len, payloads), int)
        counts["short"] += int(np.sum(lengths < width))
        padded = b"".join(payload[:width].ljust(width, b"\0") for payload in payloads)
        data_bytes = np.frombuffer(padded, np.uint8).reshape(len(payloads), width)
        for signal in message.signals:
            if (rows := _is_present(message, signal, data_bytes, lengths)).any():
                raw = _raw(signal, data_bytes[rows])
                values = raw * float(signal.scale) + float(signal.offset)
                values[_is_no_value(signal, raw, values, _is_j1939(database, message), doubts)] = np.nan
                yield Signal(signal.name, signal.unit or "", sender, np.array(times)[rows], values)


def _is_j1939(database: Any, message: Any) -> bool:
    stated = database.dbc and database.dbc.attributes.get("ProtocolType")
    is_stated = message.protocol == "j1939" or (stated and "j1939" in str(stated.value).lower())
    return bool(message.is_extended_frame and is_stated)


def _message(database: Any, identifier: int, is_extended: bool) -> Any:
    """The message of this identifier. J1939 goes by the parameter group, whatever the sender."""
    alike = [message for message in database.messages if message.is_extended_frame == is_extended]
    if exact := [message for message in alike if message.frame_id == identifier]:
        return exact[-1]
    group = [one for one in alike if _is_j1939(database, one) and _pgn(one.frame_id) == _pgn(identifier)]
    # Where the DBC has a message for each sender, it means their addresses.
    group = group if len(group) == 1 else [one for one in group if not (one.frame_id ^ identifier) & 0xFF]
    return group[0] if group else None


def _pgn(identifier: int) -> int:
    """Below a PDU format of 240, the group's last byte is the receiver's address (SAE J1939-21)."""
    number = identifier >> 8 & 0x3FFFF
    return number if number >> 8 & 0xFF >= 240 else number & ~0xFF


def _span(signal: Any) -> tuple[int, int]:
    """A signal's first bit and the one after its last, counted through the frame in its own byte order."""
    first = signal.start if signal.byte_order == "little_endian" else signal.start ^ 7
    return first, first + signal.length


def _is_present(message: Any, signal: Any, data: Bytes, lengths: NDArray[np.int_]) -> Flags:
    """Which frames are long enough for a signal, and are of a page that has it."""
    rows: Flags = 8 * np.minimum(lengths, message.length) >= _span(signal)[1]
    if signal.multiplexer_ids and signal.multiplexer_signal and rows.any():
        selector = message.get_signal_by_name(signal.multiplexer_signal)
        rows &= _is_present(message, selector, data, lengths)
        rows[rows] = np.isin(_raw(selector, data[rows]), signal.multiplexer_ids)
    return rows


def _raw(signal: Any, data: Bytes) -> Floats:
    (first, stop), bits = _span(signal), np.zeros(len(data), np.uint64)
    for at in range(first // 8, min((stop + 7) // 8, data.shape[1])):
        shift = 8 * at - first if signal.byte_order == "little_endian" else stop - 8 * (at + 1)
        byte = data[:, at].astype(np.uint64)
        bits |= byte << np.uint64(shift) if shift >= 0 else byte >> np.uint64(-shift)
    spare = 64 - signal.length
    bits <<= np.uint64(spare)
    if signal.is_signed and not signal.is_float:
        return np.asarray(bits.view(np.int64) >> spare, dtype=np.float64)
    bits >>= np.uint64(spare)
    with np.errstate(invalid="ignore"):
        numbers = (
            bits.astype(f"u{signal.length // 8}").view(f"f{signal.length // 8}") if signal.is_float else bits
        )
        return np.asarray(numbers, dtype=np.float64)


def _is_no_value(signal: Any, raw: Floats, values: Floats, is_j1939: bool, doubts: list[str]) -> Flags:
    """Codes that the DBC names as no value, and measurements outside the range that it declares."""
    codes = [code for code, name in (signal.choices or {}).items() if _NO_VALUE.search(str(name))]
    if signal.is_signed:  # Some files write the code of a signed signal as its bits.
        codes += [code - 2**signal.length for code in codes if code >= 2 ** (signal.length - 1)]
    missing: Flags = np.isin(raw, codes)
    if not signal.unit:
        return missing
    if signal.minimum is None or signal.maximum is None or signal.minimum >= signal.maximum:
        # J1939 keeps the values whose top byte is over 0xFA for errors (SAE J1939-71).
        has_codes = is_j1939 and not (signal.is_signed or signal.is_float or signal.length % 8)
        return missing | (raw >= 0xFB * 2.0 ** (signal.length - 8)) if has_codes else missing
    margin = 1e-6 * (signal.maximum - signal.minimum) if signal.is_float else abs(signal.scale) / 2
    outside: Flags = ~missing & ((values < signal.minimum - margin) | (values > signal.maximum + margin))
    if outside.mean() > 0.5 and len(np.unique(raw[outside])) > 3:
        doubts.append(signal.name)  # These are no codes: the range is wrong, as in many home-made files.
        return missing
    return missing | outside
