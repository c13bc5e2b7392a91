"""The C code as an FMI 2.0 unit for co-simulation, with its sources and binaries."""

from __future__ import annotations

import hashlib
import uuid
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ..codegen.c.calibration import bounds_of
from ..codegen.c.files import CCode, members_of
from ..codegen.c.templates import fill
from ..codegen.warnings import BITS
from .platforms import binaries

_WRAPPER = "fmi2_wrapper.c"
_ROOM_TEMPERATURE = 25.0
_ABILITIES = {
    "canHandleVariableCommunicationStepSize": "true",
    "canNotUseMemoryManagementFunctions": "true",
    "canGetAndSetFMUstate": "true",
    "canSerializeFMUstate": "true",
}
_VOLT = {"kg": "1", "m": "2", "s": "-3", "A": "-1"}
_UNITS = {
    "A": ("A", {"A": "1"}),
    "Ah": ("A.h", {"A": "1", "s": "1", "factor": "3600"}),
    "F": ("F", {"kg": "-1", "m": "-2", "s": "4", "A": "2"}),
    "V": ("V", _VOLT),
    "W": ("W", {"kg": "1", "m": "2", "s": "-3"}),
    "ohm": ("Ohm", {**_VOLT, "A": "-2"}),
    "s": ("s", {"s": "1"}),
    "°C": ("degC", {"K": "1", "offset": "273.15"}),
    "1": ("1", {}),
}
"""The names that other tools know, and each unit in SI base units."""


@dataclass(frozen=True)
class _Scalar:
    name: str
    member: str
    causality: str
    unit: str | None
    start: float | None = None
    bounds: dict[str, str] = field(default_factory=dict)


def write_fmu(code: CCode, path: Path, platforms: Sequence[str]) -> None:
    scalars = _scalars(code)
    sources = {name: text for name, text in code.files.items() if name != "example.c"}
    guid = f"{{{uuid.UUID(bytes=hashlib.sha256(''.join(sources.values()).encode()).digest()[:16])}}}"
    sources[_WRAPPER] = _wrapper(code, scalars, guid)
    members = {f"sources/{name}": text.encode() for name, text in sources.items()}
    members = {
        "modelDescription.xml": _description(code, scalars, guid),
        **members,
        **binaries(sources, code.prefix, platforms),
    }
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)


def _scalars(code: CCode) -> list[_Scalar]:
    """In the order of their value references: soc0, the inputs, the outputs and the calibration."""
    program = code.program
    scalars: list[_Scalar] = []
    for causality, struct, ports in (("input", "in", program.inputs), ("output", "out", program.outputs)):
        for port in ports:
            start = None if causality == "output" else _ROOM_TEMPERATURE if port.unit == "°C" else 0.0
            for name, member in members_of(struct, [port]):
                is_taken = any(name == other.name for other in scalars)
                scalars.append(
                    _Scalar(f"out.{name}" if is_taken else name, member, causality, port.unit, start)
                )
    if (soc0 := program.traced.soc0) is not None:
        name = "parameter.soc0" if any(scalar.name == "soc0" for scalar in scalars) else "soc0"
        bounds = dict(zip(("min", "max"), map(repr, code.soc0_range), strict=True))
        scalars.insert(0, _Scalar(name, "soc0", "parameter", "1", soc0, bounds))
    return [*scalars, *_calibration(code, {scalar.name for scalar in scalars})]


def _calibration(code: CCode, taken: set[str]) -> Iterator[_Scalar]:
    for member, tunable in code.program.tunables.items():
        name, values = (
            f"parameter.{tunable.name}" if tunable.name in taken else tunable.name,
            tunable.values[0],
        )
        bounds = {end.lower(): repr(bound) for end, bound in bounds_of(tunable).items()}
        for number, value in enumerate(values.ravel().tolist()):
            index = f"[{number}]" if values.ndim else ""
            yield _Scalar(
                name + index,
                f"calibration.{member}{index}",
                "parameter",
                tunable.declared.unit,
                value,
                bounds,
            )


def _wrapper(code: CCode, scalars: list[_Scalar], guid: str) -> str:
    prefix, calibration = code.prefix, "&now->calibration"
    own = [scalar for scalar in scalars if not scalar.member.startswith("calibration.")]
    starts = [f"    now->{s.member} = ({prefix}_real){s.start!r};\n" for s in own if s.start]
    starts += [f"    now->calibration = {code.calibration.constants[0]};\n"] if code.calibration else []
    voltages = [
        s.member for s in own if s.causality == "input" and s.name.partition("[")[0].endswith("voltage")
    ]
    return fill(
        __file__,
        "fmi2.c",
        **code.common,
        guid=guid,
        settable=sum(scalar.causality != "output" for scalar in own),
        own=len(own),
        has_inputs=str(bool(code.program.inputs)).lower(),
        calibrated=len(scalars) - len(own),
        calibration_type=f"{prefix}_calibration" if code.calibration else f"{prefix}_real",
        is_valid=f"{prefix}_is_calibration_valid({calibration})" if code.calibration else "true",
        cases="\n".join(f"    case {n}: return &now->{scalar.member};" for n, scalar in enumerate(own)),
        unset_voltages="".join(f"    now->lacks_reading |= as_reading(&{member});\n" for member in voltages),
        init=code.init_call("&now->state", "now->soc0", calibration),
        step=code.step_call(
            "&now->state", f"({prefix}_real)dt", "&in", "&now->out", "&now->warnings", calibration=calibration
        ),
        start_values="".join(starts),
    )


def _description(code: CCode, scalars: list[_Scalar], guid: str) -> bytes:
    built = code.program.built
    root = Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=_printable(built.name),
        guid=guid,
        description=_printable(built.title + (f", for the cell {built.cell.name}" if built.cell else "")),
        generationTool=f"Cellwire {metadata.version('cellwire')}",
        variableNamingConvention="flat",
    )
    interface = SubElement(root, "CoSimulation", {"modelIdentifier": code.prefix, **_ABILITIES})
    files = SubElement(interface, "SourceFiles")
    for name in (*code.sources, _WRAPPER):
        SubElement(files, "File", name=name)
    units = {s.unit: _UNITS.get(s.unit, (_printable(s.unit), {})) for s in scalars if s.unit}
    if units:
        definitions = SubElement(root, "UnitDefinitions")
        for name, base in dict(units.values()).items():
            SubElement(definitions, "Unit", name=name).extend([Element("BaseUnit", base)] if base else [])
    SubElement(SubElement(root, "LogCategories"), "Category", name="logStatusError")
    SubElement(root[-1], "Category", name="logStatusWarning")
    end = {"stopTime": repr(built.duration)} if built.duration else {}
    SubElement(root, "DefaultExperiment", {"startTime": "0", **end, "stepSize": repr(built.dt)})
    variables = SubElement(root, "ModelVariables")
    for number, scalar in enumerate(scalars):
        variability = (
            "fixed"
            if scalar.member == "soc0"
            else "tunable"
            if scalar.causality == "parameter"
            else "continuous"
        )
        variable = SubElement(
            variables,
            "ScalarVariable",
            name=_printable(scalar.name),
            valueReference=str(number),
            causality=scalar.causality,
            variability=variability,
        )
        details = {"unit": units[scalar.unit][0]} if scalar.unit else {}
        details |= {} if scalar.start is None else {"start": repr(scalar.start)}
        SubElement(variable, "Real", details | scalar.bounds)
    name = "out.warnings" if any(scalar.name == "warnings" for scalar in scalars) else "warnings"
    meanings = "; ".join(f"{1 << bit}: {text}" for bit, text in enumerate(BITS.values()))
    details = {
        "valueReference": "0",
        "causality": "output",
        "variability": "discrete",
        "description": f"The sum of {meanings}",
    }
    SubElement(SubElement(variables, "ScalarVariable", {"name": name, **details}), "Integer")
    structure = SubElement(root, "ModelStructure")
    outputs = [str(number) for number, scalar in enumerate(scalars, 1) if scalar.causality == "output"]
    outputs.append(str(len(scalars) + 1))
    # An output changes only at a step, so an importer need see no algebraic loop through it.
    SubElement(structure, "Outputs").extend([Element("Unknown", index=n, dependencies="") for n in outputs])
    SubElement(structure, "InitialUnknowns").extend([Element("Unknown", index=n) for n in outputs])
    indent(root)
    return bytes(tostring(root, encoding="UTF-8", xml_declaration=True))


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
