"""Turn a diagram and its sub-diagrams into sheets of made blocks."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from cellwire.blocks.core.block import Block, BlockError
from cellwire.blocks.core.declarations import (
    REQUIRED,
    Model,
    NamedNumbers,
    Option,
    Parameter,
    Resource,
    Setting,
)
from cellwire.blocks.signals.expression import Expression
from cellwire.blocks.systems.containers import walk
from cellwire.blocks.systems.slowed import Slowed

from ...errors import Code, Place, Target, suggest
from ...files.output import is_same_file
from ...files.yaml_file import place_of
from ..resources.onnx_file import load_onnx
from ..syntax.based_on import Change, lineage
from ..syntax.diagram import Diagram, label_of
from ..syntax.released import cell_section_of
from ..syntax.report import AlreadyReported, Report
from ..syntax.sections import INPUT_SIZE, Entry, Sections
from ..wiring.bypass import drop_dead_outputs, set_bypass
from ..wiring.sheet import YIELDING_KEYS, Maker, Node, Sheet, Signal, joined, sheets_in
from ..wiring.values import Given, Names, Overrides
from ..wiring.wires import connect, required_inputs
from .context import Assembly
from .copies import Copies, copies_in, count_of, takes_lists
from .flatten import is_loaded_later, system_maker
from .formulas import formula_arguments
from .limits import MAX_NESTING, check_blocks
from .variants import choose_variant, diagram_for

INHERITED = ("soc0",)
"""Parameters that a sub-diagram or model takes from its parent unless told otherwise."""


def make_sheet(
    diagram: Diagram,
    overrides: Mapping[str, Given | Change],
    assembly: Assembly,
    path: str = "",
    parent: Names | None = None,
    of_model: bool = False,
) -> Sheet:
    """The sheet of a diagram. A ``Change`` is written in this diagram's own terms."""
    _refuse_recursion(diagram, assembly)
    report, start = assembly.report, Place(label_of(diagram.path) if diagram.path else diagram.name)
    report.problems += diagram._problems
    assembly.files += [diagram.path] if diagram.path else []
    folder = diagram.path.parent if diagram.path else parent.folder if parent else Path()
    assembly.open_diagrams.append(diagram)
    try:
        if "based_on" in diagram.data:
            layers, changes = lineage(diagram, folder)
            assembly.files += [layer.path for layer in layers[1:] if layer.path]
            base = make_sheet(layers[-1], {**changes, **overrides}, assembly, path, parent, of_model)
            return under_layers(base, layers[:-1])
        names = Names(assembly.cell, folder, report, path, of_model=of_model)
        names.release, names.cell_section = diagram._release or names.release, cell_section_of(diagram)
        sheet = Sheet(diagram.name, path, diagram.path, Sections(diagram.data, start, report, path), names)
        given = {
            key: item if isinstance(item, Given) else Given(item.raw, item.place, names, item.folder)
            for key, item in overrides.items()
        }
        _fill(sheet, given, assembly, parent)
    finally:
        assembly.open_diagrams.pop()
    return sheet


def under_layers(sheet: Sheet, layers: list[Diagram]) -> Sheet:
    """The sheet as the files that are based on it show it."""
    sheet.layers = [layer.path for layer in layers]
    for layer in reversed(layers):
        sheet.sections.show_as(layer.data)
    return sheet


def _refuse_recursion(diagram: Diagram, assembly: Assembly) -> None:
    chain = assembly.open_diagrams
    for i, outer in enumerate(chain):
        if outer.data is diagram.data or (
            outer.path and diagram.path and is_same_file(outer.path, diagram.path)
        ):
            loop = " -> ".join(item.name for item in [*chain[i:], diagram])
            raise ValueError(
                f"a diagram cannot include itself: {loop}. Rename the file, or remove the reference"
            )
    if len(chain) >= MAX_NESTING:
        raise ValueError(f"sub-diagrams may nest at most {MAX_NESTING} deep")


def _fill(sheet: Sheet, overrides: Overrides, assembly: Assembly, parent: Names | None) -> None:
    report, sections, names = assembly.report, sheet.sections, sheet.names
    for name, entry in sections.parameters.items():
        names.declare(name, entry)
        if parent and name in INHERITED and name in parent.given:
            names.given[name] = Given(f"${name}", parent.given[name].place, parent)
    overrides = _settle_inputs(sections, overrides, assembly)
    for_nodes: dict[str, Overrides] = {name: {} for name in sections.blocks}
    for key, given in overrides.items():
        head, _, rest = key.partition(".")
        if key in names.given:
            names.given[key] = given
        elif head in for_nodes and rest:
            for_nodes[head][rest] = given
        else:
            known = [*names.given, *(f"{name}.{rest or 'PARAMETER'}" for name in for_nodes)]
            report.add(
                given.place,
                f"{sheet.name} has no parameter '{key}'. {suggest(key, known)}",
                Code.UNKNOWN_PARAMETER,
                Target("parameter", sheet.path, key),
            )
    sheet.parameters = names.parameters()

    def make(name: str, wired: Collection[str]) -> None:
        entry = sections.blocks[name]
        sheet.nodes[name] = node = Node(name, "?", entry.place)
        with report.catching(entry.place, Code.BAD_BLOCK, sheet.about(name), f"{name}: "):
            assembly.block_count += 1
            check_blocks(assembly.block_count)
            written = {"type": entry.value} if isinstance(entry.value, str) else entry.value
            if not isinstance(written, Mapping):
                raise ValueError("a block has a type and parameters, as in {type: gain, gain: 2}")
            node.given = _as_given(written, entry.place, names)
            what = choose_variant(node, for_nodes[name])
            if what is Expression:  # It has its type even if its formula has a mistake.
                node.block_type, node.kind = Expression, Expression.type_name
                node.given |= formula_arguments(node, sheet, report)
            _make_node(node, what, wired, sheet, assembly)

    for name in sections.blocks:
        make(name, sections.wired_ports.get(name, ()))
    # Which inputs with a default have a wire is known for sure only once the buses have been matched.
    if optional := {
        name: n.inner for name, n in sheet.nodes.items() if n.inner and n.inner.sections.defaults
    }:
        connect(sheet, Report())
        for name, inner in optional.items():
            wired = {wire.target.port for wire in sheet.wires if wire.target.node == name}
            if any((port in wired) != (port in inner.inputs) for port in inner.sections.defaults):
                make(name, wired)
    connect(sheet, report)
    drop_dead_outputs(sheet)


def _settle_inputs(sections: Sections, overrides: Overrides, assembly: Assembly) -> Overrides:
    """Apply each ``INPUT.size``, and give the other settings. Without one, a default becomes a constant."""
    rest = dict(overrides)
    for name, port in sections.open_inputs.items():
        place = sections.inputs[name].place
        if size := rest.pop(f"{name}.size", None):
            with assembly.report.catching(size.place, Code.BAD_VALUE):
                if (value := size.work_out().value) != "any":
                    sized = dataclasses.replace(port, size=INPUT_SIZE.convert(value, f"{name}.size"))
                    sections.inputs[name] = Entry(sized, place)
        elif name in sections.defaults:
            del sections.inputs[name]
            constant = {"type": "constant", "value": sections.defaults[name], "unit": port.unit}
            sections.blocks[name] = Entry(constant, place)
    return rest


def _as_given(written: Mapping[str, Any], place: Place, names: Names) -> Overrides:
    return {key: Given(value, place_of(written, key, place), names) for key, value in written.items()}


def _make_node(
    node: Node, what: Diagram | type[Block], wired: Collection[str], sheet: Sheet, assembly: Assembly
) -> None:
    given, path = dict(node.given), joined(sheet.path, node.name)
    _, _, period, sampling = (given.pop(key, None) for key in ("type", "diagram", "period", "sampling"))
    copies, enabled, bypass = (
        given.pop(key) if key in given and takes_lists(what, key) is None else None for key in YIELDING_KEYS
    )
    if period:
        with assembly.report.catching(
            period.place, Code.BAD_VALUE, sheet.about(node.name, "period"), f"{node.name}: "
        ):
            node.period = Parameter("s", above=0).convert(period.work_out().value, "period")
    elif sampling:
        raise ValueError("sampling applies only with a period")
    if isinstance(what, Diagram):
        given = _wired_inputs(what, wired, node, sheet) | given
    else:
        node.block_type, node.kind = what, what.type_name

    def make(settings: Overrides, is_shown: bool) -> Maker:
        made = node if is_shown else dataclasses.replace(node, models={}, formulas={})
        if not isinstance(what, Diagram):
            block = _make_block(made, what, settings, sheet, assembly)
            return lambda arriving, final: block
        made.inner = own = make_sheet(what, settings, assembly, path, sheet.names)
        made.kind = own.name
        return system_maker(own, assembly)

    node.has_copies = copies is not None
    if copies:
        count, given = count_of(copies), _with_dotted_models(what, given)
        maker: Maker = Copies(make, what, given, count, path, assembly)
    else:
        maker = make(given, True)
    if not node.is_dissolved:
        _make_runnable(node, maker, sampling)
    if enabled or bypass:
        is_on, passes = enabled.work_out().value if enabled else True, bypass and bypass.work_out().value
        set_bypass(node, is_on, False if passes is None else passes, required_inputs(node))


def _make_runnable(node: Node, maker: Maker, sampling: Given | None) -> None:
    if node.period is not None:
        choices = Setting(str, choices=("mean", "latest"))
        choice = choices.convert(sampling.work_out().value, "sampling") if sampling else None
        maker = functools.partial(_slowed, maker, node.period, choice)
    node.maker = maker if node.inner or node.has_copies else None
    block = maker({}, False)
    if node.maker and any(each.stops for _, each in walk(block)):
        where = "under for_each" if node.has_copies else "inside a sub-diagram that has a period"
        raise ValueError(f"a stop block cannot be {where}. Move it out")
    node.block = block


def _slowed(
    maker: Maker, period: Any, sampling: str | None, arriving: Mapping[str, Signal], final: bool
) -> Block:
    block = maker(arriving, final)
    flows = any(port.unit in ("A", "W") for port in block.input_ports().values())
    return Slowed(block, period, sampling == "mean" if sampling else flows)


def _wired_inputs(diagram: Diagram, wired: Collection[str], node: Node, sheet: Sheet) -> Overrides:
    """What tells a sub-diagram which of its inputs that have a default are wired."""
    inputs = lineage(diagram, sheet.names.folder)[0][-1].data.get("inputs")
    written = inputs if isinstance(inputs, Mapping) else {}
    return {
        f"{name}.size": Given(details.get("size", 1), node.place, sheet.names)
        for name, details in written.items()
        if isinstance(details, Mapping) and "default" in details and name in wired
    }


def _with_dotted_models(what: Diagram | type[Block], given: Overrides) -> Overrides:
    """With ``model: {diagram: a, b: 1}`` as ``model: a`` and ``model.b: 1``."""
    found = dict(given)
    for key in () if isinstance(what, Diagram) else what.declared(Model).keys() & given.keys():
        if isinstance(raw := given[key].raw, Mapping) and "diagram" in raw:
            own = _as_given(raw, given[key].place, given[key].names)
            found[key] = own.pop("diagram")
            found = {f"{key}.{name}": item for name, item in own.items()} | found
    return found


def _make_block(node: Node, kind: type[Block], given: Overrides, sheet: Sheet, assembly: Assembly) -> Block:
    report, options = assembly.report, kind.declared(Option)
    values: dict[str, Any] = {}
    places = {key: item.place for key, item in given.items()}
    failed = set()
    for key, item in sorted(given.items()):
        head, _, rest = key.partition(".")
        option = options.get(head)
        if isinstance(option, Model) and rest:
            continue
        failed.add(head)
        with report.catching(item.place, Code.BAD_VALUE, sheet.about(node.name, key), f"{node.name}: "):
            if isinstance(option, Model):
                values[key] = _make_model(node, key, given, sheet, assembly)
            elif isinstance(option, NamedNumbers) and rest:
                values[head] = {**values.get(head, {}), rest: item.work_out().value}
            elif isinstance(option, Resource) and option.kind == "onnx" and not rest:
                values[key] = load_onnx(item.work_out().value, item.folder, assembly.files)
            else:
                found = item.work_out()
                # A bad value is reported where it was written, and a bad key where it is.
                values[key], places[key] = found.value, found.place if option else item.place
                if found.formula is not None and (isinstance(option, Parameter) or key.startswith("$")):
                    node.formulas[key] = found.formula
            failed.discard(head)
    for key in sheet.sections.wired_ports.get(node.name, ()):
        if key not in values and isinstance(option := options.get(key), Parameter):
            values[key] = _stand_in(option)
    values |= dict.fromkeys(failed, REQUIRED)  # Their defaults would give false complaints about the others.
    try:
        block = kind(**{key: None if is_loaded_later(options.get(key)) else v for key, v in values.items()})
    except BlockError as error:
        for culprit, message in error.complaints:
            if culprit not in failed:
                code, target = _code_for(culprit, options, values), sheet.about(node.name, culprit)
                report.add(places.get(culprit or "", node.place), f"{node.name}: {message}", code, target)
        raise AlreadyReported from None
    if failed:
        raise AlreadyReported
    return block


def _code_for(culprit: str | None, options: Mapping[str, Option], values: Mapping[str, Any]) -> Code:
    if culprit is None:
        return Code.BAD_BLOCK
    if culprit not in options:
        return Code.UNKNOWN_PARAMETER
    return Code.BAD_VALUE if culprit in values else Code.MISSING_PARAMETER


def _stand_in(parameter: Parameter) -> float:
    """A value within bounds for a parameter that only a wire gives."""
    if isinstance(parameter.default, int | float):
        return parameter.default
    return min(1.0 + (parameter.above or parameter.low or 0.0), parameter.high or float("inf"))


def _make_model(node: Node, key: str, given: Overrides, sheet: Sheet, assembly: Assembly) -> Block:
    assert node.block_type, "only a block has a model"
    given, path = _with_dotted_models(node.block_type, given), joined(sheet.path, node.name, key)
    diagram, count = diagram_for(given[key]), copies_in(node.block_type, given).get(key)
    overrides = {
        name.removeprefix(f"{key}."): item for name, item in given.items() if name.startswith(f"{key}.")
    }

    def make(settings: Overrides, is_shown: bool) -> Maker:
        model = make_sheet(diagram, settings, assembly, path, sheet.names, not count)
        if is_shown:
            node.models[key] = model
        return system_maker(model, assembly, of_model=not count)

    block = (Copies(make, diagram, overrides, count, path, assembly) if count else make(overrides, True))(
        {}, True
    )
    for each in (each for inner in sheets_in(node.models[key]) for each in inner.nodes.values()):
        if each.period is not None:
            raise ValueError(
                f"a block in a model cannot have a period, as {each.name} has. Give it to the filter"
            )
        if each.has_copies or (each.block_type and copies_in(each.block_type, each.given)):
            raise ValueError(
                f"a block in a model cannot have copies, as {each.name} has. Give for_each to {node.name}"
            )
    return block
