"""Reasons to doubt a score: above all, that the estimator has seen the log before."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from ..cells import Cell
from ..graph.build import Built
from ..logs import Log
from ..sweep.setups import Setup


def doubts(
    builds: Mapping[str, Built], setups: Mapping[str, Setup], cell: Cell, logs: Mapping[str, Log]
) -> list[str]:
    """Warnings about scoring these estimators on these logs."""
    return []
