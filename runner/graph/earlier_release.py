"""Tell when a diagram or a setting was written for a shipped diagram as an earlier release had it."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from ..cells import Cell
from ..files.shipped import DIAGRAMS, LEGACY, legacy_of
from .syntax.diagram import Diagram, read_diagram

_NO_LONGER_READ = {
    "recommended": ("cell.full_cell.",),
    "joint_ukf": ("cell.curves.fused",),
    **dict.fromkeys(("rls_ekf", "low_soc_fusion"), ("cell.one_rc.",)),
    **dict.fromkeys(("dual_ekf", "dual_ekf_bpnn", "ekf_bpnn"), ("cell.genetic.", "cell.curves.polynomial")),
}
_HOLDS_A_METHOD = "low_soc_fusion.yaml"


def no_longer_read(top: Diagram, cell: Cell | None) -> tuple[str, ...]:
    """How the settings begin that the released form of this diagram read, and today's would ignore."""
    if cell is None or not legacy_of(top.path):
        return ()
    falls_back_on_them = top.name == "recommended" and "all_day.r0" not in cell.written
    return () if falls_back_on_them else _NO_LONGER_READ.get(top.name, ())


def is_released_copy(diagram: Diagram, files: Sequence[Path]) -> bool:
    """Whether this is a user's copy of the released ``low_soc_fusion``, whose ``rls_ekf`` was another."""
    if DIAGRAMS / "rls_ekf.yaml" not in files or (diagram.path and diagram.path.is_relative_to(DIAGRAMS)):
        return False
    released = read_diagram(LEGACY / _HOLDS_A_METHOD).data
    return all(diagram.data.get(key) == released[key] for key in ("title", "wires"))


def legacy_note(reason: str) -> str:
    """Tells why a diagram of release 0.1.0 is run."""
    return (
        "The diagram of release 0.1.0 is run, which is less accurate, because today's cannot do what was "
        f"asked: {reason.partition('. ')[0].rstrip('.')}. See docs/upgrading.md."
    )
