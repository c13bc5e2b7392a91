"""Spread a sweep out into its cases."""

from __future__ import annotations

import contextlib
import dataclasses
import hashlib
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jax
import numpy as np

from ...blocks.core.block import Block
from ...blocks.core.declarations import Resource
from ...blocks.core.random import derive_seed
from ...blocks.systems.containers import walk
from ..cells import Cell
from ..errors import CellwireError, suggest
from ..files.shipped import SUFFIXES, find_file, shipped_cells
from ..files.yaml_file import plain
from ..graph import plugins
from ..graph.build import Built
from ..graph.edits.layout import bytes_without_layout
from ..graph.setup import Setup, setting_heads
from ..graph.syntax.diagram import Diagram
from ..logs import Log
from ..scenarios.scenario import Scenario
from .axes import check_size
from .case import Case, Group, Rules, stamps
from .fleet import Member
from .template import can_trace

_WORTH_A_TEMPLATE = 16

GroupKey = tuple[str, str, tuple[str, ...]]
"""The cell, the settings that need a build, and the names of those that do not."""


@dataclass(frozen=True)
class Point:
    """A member of the fleet, in one case of a scenario, at one place on the grid, in one draw."""

    member: Member
    varied: Mapping[str, Any]
    draw: int | None
    seed: int
    scenario: Scenario | None
    label: str

    @property
    def settings(self) -> dict[str, Any]:
        return {**self.member.settings, **self.varied}

    def row(self) -> dict[str, Any]:
        """The columns that say which case this is."""
        log = {} if self.member.name is None else {"log": self.member.name}
        draw = {} if self.draw is None else {"draw": self.draw, "seed": self.seed}
        faults = {"scenario": self.scenario.name, "case": self.label} if self.scenario else {}
        taken = {**log, **faults, **draw}
        varied = {f"set_{key}" if key in taken else key: value for key, value in self.varied.items()}
        return {**log, **self.member.shown, **faults, **varied, **draw}


def spread_out(
    members: Sequence[Member],
    scenarios: Sequence[Scenario],
    grid: Mapping[str, Sequence[Any]],
    random: Mapping[str, Sequence[float]],
    draws: int | None,
    seed: int,
) -> list[Point]:
    """Every combination. A draw is the same at each place on the grid, so differences are not noise."""
    faults: list[tuple[Scenario | None, str]] = [(one, label) for one in scenarios for label in one.cases]
    check_size(grid, draws, len(members) * max(len(faults), 1))
    points = []
    for member, fault in itertools.product(members, faults or [(None, "")]):
        log = "" if member.name is None else Path(member.name).name
        for values in itertools.product(*grid.values()):
            place = dict(zip(grid, values, strict=True))
            if draws is None:
                points.append(Point(member, place, None, seed, *fault))
            for draw in range(draws or 0):
                drawn = {name: column[draw] for name, column in random.items()}
                own_seed = derive_seed(seed, f"{log}/{draw}") % 2**48
                points.append(Point(member, {**place, **drawn}, draw, own_seed, *fault))
    return points


class Plan:
    """The cases of a sweep, each with a key that changes whenever its result could."""

    def __init__(self, setup: Setup, points: Sequence[Point], rules: Rules) -> None:
        names = list(dict.fromkeys(name for point in points for name in point.settings))
        self._setup, self.points, self._rules = setup.settled(names, rules.record), points, rules
        heads = setting_heads(self._setup.diagram)
        for name in names:
            if (head := name.partition(".")[0]) not in heads:
                raise CellwireError(
                    f"Cannot vary '{name}': the diagram has no '{head}'. {suggest(head, heads)}"
                )
        sample, self.built = self._first_that_builds()
        self.block_types = block_types(self.built)
        self._has_weights = _has_weights(self.block_types)
        # Whether weights fit depends on the numbers, so with weights every case needs its own build.
        self._traceable = [name for name in names if not self._has_weights and can_trace(sample, [name])]
        self._keys = [self._group_key(point) for point in points]
        self._numbers: dict[GroupKey, list[list[float]]] = defaultdict(list)
        for key, point in zip(self._keys, points, strict=True):
            self._numbers[key].append([point.settings[name] for name in key[2]])
        self._cell_text = _text(setup.cell)
        self._groups: dict[GroupKey, tuple[Group, str]] = {}
        self._files: dict[tuple[str, str], tuple[Path, ...]] = {}
        self._capacities: dict[tuple[str, str], float | None] = {}
        self._digests: dict[Path | int, str] = {}
        sources = [self._digest(path) for path in plugins.loaded_files]
        diagram = setup.diagram.to_data() if isinstance(setup.diagram, Diagram) else str(setup.diagram)
        if isinstance(diagram, dict):
            diagram.pop("layout", None)
        self._base = repr(
            (
                version("cellwire"),
                jax.__version__,
                diagram,
                dataclasses.replace(rules, shared_logs=False),
                sources,
            )
        )

    def cases(self) -> Iterator[tuple[str, Case]]:
        for key, point in zip(self._keys, self.points, strict=True):
            member, settings = point.member, point.settings
            group, about = self._group(key, point)
            numbers = {name: settings[name] for name in key[2]}
            capacity = self._stated_capacity(member, group.cell_key)
            faults = point.scenario, point.label
            case = Case(
                group,
                self._rules,
                point.seed,
                member.log,
                member.name,
                capacity,
                *faults,
                numbers,
                member.facts,
            )
            stamp = self._digest(member.log) if isinstance(member.log, Log) else stamps(member.log)
            yield (
                _hashed(
                    about, numbers, point.seed, member.name, stamp, member.facts, capacity, _faults(point)
                ),
                case,
            )

    def _setup_of(self, member: Member, settings: Mapping[str, Any]) -> Setup:
        cell = self._setup.cell if member.cell is None else member.cell
        return Setup(self._setup.diagram, cell, {**self._setup.settings, **settings})

    def _first_that_builds(self) -> tuple[Setup, Built]:
        """If none of a spread of cases builds, the mistake is in the command and not in a case."""
        errors = []
        for index in np.unique(np.linspace(0, len(self.points) - 1, 24).astype(int)):
            setup = self._setup_of(self.points[index].member, self.points[index].settings)
            try:
                return setup, setup.build()
            except CellwireError as error:
                errors.append(error)
        raise errors[0]

    def _group_key(self, point: Point) -> GroupKey:
        settings = point.settings
        numbers = tuple(name for name in self._traceable if _is_number(settings.get(name)))
        rest = {name: value for name, value in settings.items() if name not in numbers}
        return (
            "" if point.member.cell is None else _text(point.member.cell),
            _text(rest) if rest else "",
            numbers,
        )

    def _group(self, key: GroupKey, point: Point) -> tuple[Group, str]:
        cell_key, _, numbers = key
        if key not in self._groups:
            rest = {name: value for name, value in point.settings.items() if name not in numbers}
            setup = self._setup_of(point.member, rest)
            files = self._files_of(setup, cell_key, point)
            table = np.array(self._numbers[key], dtype=float)
            outermost = sorted({*table.argmin(axis=0), *table.argmax(axis=0)})
            extremes = table[outermost].tolist() if len(table) >= _WORTH_A_TEMPLATE else None
            about = _hashed(
                self._base, cell_key or self._cell_text, _text(setup.settings), [*map(self._digest, files)]
            )
            self._groups[key] = Group(len(self._groups), setup, files, cell_key, extremes), about
        return self._groups[key]

    def _files_of(self, setup: Setup, cell_key: str, point: Point) -> tuple[Path, ...]:
        """Found by building; but a fleet's own cell files are only named, unless weights go with each."""
        texts = _text({name: value for name, value in point.settings.items() if not _is_number(value)})
        cell = setup.cell
        own = [cell.path] if isinstance(cell, Cell) and cell.path else []
        if isinstance(cell, str | Path):
            with contextlib.suppress(CellwireError):
                own = [find_file(cell, "cell", shipped_cells())]
        key = texts, cell_key if self._has_weights else ""
        if key not in self._files:
            try:
                built = self._setup_of(point.member, point.settings).build()
            except CellwireError:  # The case's own row will say why.
                return (*self.built.files, *own)
            self.block_types |= block_types(built)
            self._files[key] = tuple(path for path in built.files if path not in own)
        return (*self._files[key], *own)

    def _stated_capacity(self, member: Member, cell_key: str) -> float | None:
        """A capacity from --set or the fleet is the truth. A swept one is only what the estimator is told."""
        stated = {**self._setup.settings, **member.settings}.get("cell.capacity")
        if _is_number(stated):
            return float(stated)  # type: ignore[arg-type]
        if stated is None and "cell.capacity" not in self.points[0].varied:
            return None
        key = cell_key, _text(stated)
        if key not in self._capacities:
            try:
                cell: object = self._setup_of(member, member.settings).build().cell
            except CellwireError:
                cell = self._setup.cell if member.cell is None else None
            self._capacities[key] = cell.capacity if isinstance(cell, Cell) else None
        return self._capacities[key]

    def _digest(self, source: Path | Log) -> str:
        key = source if isinstance(source, Path) else id(source)
        if key not in self._digests:
            if isinstance(source, Log):
                arrays = [
                    source.time,
                    source.charge,
                    source.reference,
                    source.step,
                    *source.signals().values(),
                ]
                content = b"".join(array.tobytes() for array in arrays if array is not None)
            else:
                content = source.read_bytes()
                content = bytes_without_layout(content) if source.suffix.lower() in SUFFIXES else content
            self._digests[key] = hashlib.sha256(content).hexdigest()
        return self._digests[key]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def block_types(built: Built) -> set[type[Block]]:
    return {type(block) for _, block in walk(built.system)}


def _has_weights(kinds: set[type[Block]]) -> bool:
    return any(item.kind == "weights" for kind in kinds for item in kind.declared(Resource).values())


def _text(value: Any) -> str:
    if isinstance(value, Cell):
        return _hashed(value.name, plain(dict(value.written)))
    return repr(plain(value))


def _faults(point: Point) -> object:
    scenario = point.scenario
    return scenario and dataclasses.replace(scenario, cases={point.label: scenario.cases[point.label]})


def _hashed(*parts: Any) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:32]
