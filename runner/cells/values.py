"""A cell's values: those that were written, and what follows from them for those that were not."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from .fallbacks import CIRCUIT_KEYS, FALLBACKS, MODEL_KEYS, OTHER_FORM, Rule

FORMAT = 2
"""The newest format of cell files. In format 1, the plain keys are those of the two-RC circuit."""
DEFAULT, CIRCUIT = "all_day.", "two_rc."
"""The sections that hold the default model's values and the two-RC circuit's, in every format."""


class CellValues(Mapping[str, Any]):
    """Values by dotted name. Fallbacks are worked out when read, so they follow any change."""

    def __init__(self, written: Mapping[str, Any]) -> None:
        self.written = dict(written)
        self._rules = rules_of(written)

    def __getitem__(self, key: str) -> Any:
        return self.written[key] if key in self.written else self._rules[key](self)

    def __contains__(self, key: object) -> bool:
        return key in self.written or key in self._rules

    def __iter__(self) -> Iterator[str]:
        return iter({**self.written, **dict.fromkeys(self._rules)})

    def __len__(self) -> int:
        return len(self.written.keys() | self._rules.keys())

    def __reduce__(self) -> tuple[Any, ...]:
        return CellValues, (self.written,)

    def changed(self, changes: Mapping[str, Any]) -> CellValues:
        """A copy with other values. A new capacitance replaces its pair's time constant, and the reverse."""
        shared = {copy: value for key, value in changes.items() for copy in copies_of(key, self.written)}
        changes = {**shared, **changes}
        stale = {OTHER_FORM[key] for key in changes if key in OTHER_FORM}
        return CellValues({**{k: v for k, v in self.written.items() if k not in stale}, **changes})


def format_of(written: Mapping[str, Any]) -> int:
    return FORMAT if written.get("format") in (FORMAT, str(FORMAT)) else 1


def rules_of(written: Mapping[str, Any]) -> Mapping[str, Rule]:
    return FALLBACKS[format_of(written)]


def key_meant(key: str, section: str) -> str:
    """What ``$cell.KEY`` stands for in a diagram whose plain keys are those of this section."""
    return section + key if key in {DEFAULT: MODEL_KEYS, CIRCUIT: CIRCUIT_KEYS}.get(section, ()) else key


def copies_of(key: str, written: Mapping[str, Any]) -> list[str]:
    """The written values that a setting of this plain key changes too, so that it reaches every diagram."""
    meant = {key_meant(key, section) for section in (DEFAULT, CIRCUIT)} - {key}
    found = [copy for copy in sorted(meant) if copy in written or OTHER_FORM.get(copy) in written]
    return found if format_of(written) == FORMAT else []


def sources_of(keys: Iterable[str], written: Mapping[str, Any]) -> set[str]:
    """These keys, and all those from which their values follow."""
    found = set[str]()

    class Watched(CellValues):
        def __getitem__(self, key: str) -> Any:
            found.add(key)
            return super().__getitem__(key)

    for key in keys:
        Watched(written)[key]
    return found
