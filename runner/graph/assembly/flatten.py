"""From a sheet to a system that can run."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from cellwire.blocks.core.block import Block
from cellwire.blocks.core.declarations import Output, Parameter, Resource, shape_of
from cellwire.blocks.formulas.links import names_in, passes_on
from cellwire.blocks.systems.containers import starting_parameters, unwrapped, walk
from cellwire.blocks.systems.system import Plan, Stage, System

from ...errors import Code
from ..resources.profiles import load_profile, load_speeds
from ..resources.site import Site
from ..resources.weights import load_weights
from ..syntax.report import AlreadyReported
from ..wiring.netlist import Netlist
from ..wiring.order import follows_inputs, running_order
from ..wiring.sheet import Maker, Sheet, Signal, joined
from ..wiring.signals import infer_signals
from .context import Assembly

_LOADERS = {"profile": load_profile, "speeds": load_speeds, "weights": load_weights}
"""For each kind of resource, what gives its arrays. A loader reports a mistake by raising CellwireError."""


@dataclass(frozen=True)
class Flat:
    """A system, and its signals under every name that they have."""

    system: System
    signals: dict[str, Signal]


def flatten(
    sheet: Sheet,
    assembly: Assembly,
    of_model: bool = False,
    arriving: Mapping[str, Signal] | None = None,
    final: bool = True,
) -> Flat:
    """Order and check the blocks. Raises AlreadyReported if the sheet has a mistake that stops it running.

    Args:
        arriving: The signals at the sheet's inputs, which settle those of any size.
        final: False while those signals may still change. The system then serves only for its ports.
    """
    report = assembly.report
    known_problems = len(report.problems)
    netlist = Netlist(sheet, report)
    order = running_order(netlist, report)
    blocks, signals = infer_signals(netlist, order, _input_signals(sheet, arriving or {}), report, final)
    named = {name: signals[source] for name, source in netlist.aliases.items() if source in signals} | signals
    for prefix, each in netlist.sheets.items():
        for bus, members in each.buses.items():
            known = {name: named.get(joined(prefix, str(end))) for name, end in members.items()}
            named |= {joined(prefix, bus, name): signal for name, signal in known.items() if signal}
        each.inferred = prefix, named
    outputs = {name: signals.get(netlist.aliases.get(name, "")) for name in sheet.sections.outputs}
    if len(report.problems) > known_problems or len(blocks) < len(order) or not all(outputs.values()):
        raise AlreadyReported
    stages = []
    for path in order:
        stage = _stage(path, blocks[path], netlist)
        stages.append(stage)
        blocks[path] = _with_resources(blocks[path], stage, netlist, assembly) if final else blocks[path]
    links = {
        f"{path}.{key}": item for path, node in netlist.nodes.items() for key, item in node.formulas.items()
    }
    own = _model_parameters(sheet, links, blocks) if of_model else {}
    missing = set() if of_model else _may_be_missing(sheet, stages, blocks)
    ports = {
        name: Output(s.unit, size=s.size, may_be_missing=s.source in missing, elements=s.elements or ())
        for name, s in outputs.items()
        if s
    }
    plan = Plan(
        tuple(stages),
        tuple(sorted(sheet.inputs.items())),
        tuple((name, ports[name], s.source) for name, s in outputs.items() if s),
        tuple((name, declared) for name, (declared, _) in sorted(own.items())),
        bounded=not of_model,
        is_model=of_model,
        feedthrough=not sheet.inputs
        or follows_inputs(netlist, order, (s.source for s in outputs.values() if s)),
    )
    system = System(
        plan, blocks, {name: value for name, (_, value) in own.items()}, links if of_model else {}
    )
    return Flat(system, {**named, **{name: s for name, s in outputs.items() if s}})


def system_maker(sheet: Sheet, assembly: Assembly, of_model: bool = False) -> Maker:
    """For a sheet that runs as one block. It is flattened again only if its inputs turn out otherwise."""
    made: dict[tuple[Any, ...], System] = {}

    def make(arriving: Mapping[str, Signal], final: bool) -> System:
        key = final, *_input_signals(sheet, arriving).values()
        if key not in made:
            made[key] = flatten(sheet, assembly, of_model, arriving, final).system
        return made[key]

    return make


def _input_signals(sheet: Sheet, arriving: Mapping[str, Signal]) -> dict[str, Signal]:
    signals = {}
    for name, port in sheet.inputs.items():
        fed = arriving.get(name, Signal(name, None, (), None)) if port.size is None else None
        shape, elements = (fed.shape, fed.elements) if fed else (shape_of(port.size or 1), ())
        signals[name] = Signal(name, port.unit, shape, elements)
    return signals


def _may_be_missing(sheet: Sheet, stages: list[Stage], blocks: dict[str, Block]) -> set[str]:
    """The signals to which a missing reading can get."""
    found = set(sheet.inputs)
    for stage in stages:
        block = blocks[stage.path]
        passes = block.passes_missing and any(source in found for _, source in stage.inputs)
        ports = block.output_ports().items()
        found |= {f"{stage.path}.{name}" for name, port in ports if passes or port.may_be_missing}
    return found


def _stage(path: str, block: Block, netlist: Netlist) -> Stage:
    ports, wires = (
        block.input_ports(),
        [(port, feed.signal) for port, feed in sorted(netlist.feeds[path].items())],
    )
    inputs, driven = tuple(w for w in wires if w[0] in ports), tuple(w for w in wires if w[0] not in ports)
    models = [inner.plan for _, inner in walk(block) if isinstance(inner, System) and inner.plan.is_model]
    sets_start = any(stage.sets_start for plan in models for stage in plan.stages) or bool(
        driven and starting_parameters(block) & dict(driven).keys()
    )
    return Stage(path, inputs, driven, sets_start)


def _model_parameters(
    sheet: Sheet, links: dict[str, Any], blocks: dict[str, Block]
) -> dict[str, tuple[Parameter, Any]]:
    """The model's parameters that reach a block. One that is passed on unchanged takes its bounds."""
    own = {}
    for name in names_in(list(links.values())) & sheet.parameters.keys():
        declared = sheet.parameters[name].declared
        for link in sorted(link for link, formula in links.items() if name in passes_on(formula)):
            path, _, key = link.rpartition(".")
            if declared.low is None and declared.high is None and declared.above is None:
                declared = dataclasses.replace(blocks[path].parameters()[key][0], over=("*",), vector=True)
        own[name] = declared, declared.convert(sheet.parameters[name].value, name)
    return own


def is_loaded_later(option: object) -> bool:
    """Most resources are loaded once their block is wired. An ONNX file gives the ports, so cannot wait."""
    return isinstance(option, Resource) and option.kind in _LOADERS


def _with_resources(block: Block, stage: Stage, netlist: Netlist, assembly: Assembly) -> Block:
    node, sheet = netlist.nodes[stage.path], netlist.sheet_of(stage.path)
    inner = unwrapped(block)
    for key, resource in inner.declared(Resource).items():
        if not is_loaded_later(resource):
            continue
        given = node.given.get(key)
        place, target = given.place if given else node.place, sheet.about(node.name, key)
        with assembly.report.catching(place, Code.BAD_RESOURCE, target, f"{node.name}: "):
            site = Site(
                written=given.work_out().value if given else None,
                folder=(given.folder if given else sheet.names.folder),
                path=joined(sheet.path, node.name),
                block=inner,
                node=node,
                sheet=sheet,
                sources=dict(stage.inputs),
                cell=assembly.cell,
                untrained=assembly.untrained,
                files=assembly.files,
                other_weights=assembly.other_weights,
                netlist=netlist,
                top=assembly.top,
            )
            block = block.replace({key: _LOADERS[resource.kind](site)})
    return block
