"""The C code as an FMI 2.0 unit for co-simulation, with its sources and a binary for this computer."""

from __future__ import annotations

import hashlib
import sys
import uuid
import zipfile
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ..codegen.c.files import CCode, members_of
from ..codegen.c.templates import fill
from ..codegen.c.toolchain import FLAGS, host_compiler, run, scratch_folder
from ..errors import warn

_WRAPPER = "fmi2_wrapper.c"
_SYSTEMS = {"linux": ("linux", ".so"), "darwin": ("darwin", ".dylib"), "win32": ("win", ".dll")}
_ROOM_TEMPERATURE = 25.0
_UNSET_VOLTAGE = """\
    if (in.voltage == 0) {
        in.voltage = NAN; /* Still the start value, not a reading. */
    }
"""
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


def write_fmu(code: CCode, path: Path) -> None:
    scalars = _scalars(code)
    sources = {name: text for name, text in code.files.items() if name != "example.c"}
    guid = f"{{{uuid.UUID(bytes=hashlib.sha256(''.join(sources.values()).encode()).digest()[:16])}}}"
    sources[_WRAPPER] = _wrapper(code, scalars, guid)
    members = {f"sources/{name}": text.encode() for name, text in sources.items()}
    members = {"modelDescription.xml": _description(code, scalars, guid), **members, **_binary(code, sources)}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)


def _scalars(code: CCode) -> list[_Scalar]:
    """In the order of their value references: those that can be set come first."""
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
    return scalars


def _wrapper(code: CCode, scalars: list[_Scalar], guid: str) -> str:
    starts = [f"    now->{s.member} = ({code.prefix}_real){s.start!r};\n" for s in scalars if s.start]
    return fill(
        __file__,
        "fmi2.c",
        **code.common,
        guid=guid,
        settable=sum(scalar.causality != "output" for scalar in scalars),
        cases="\n".join(f"    case {n}: return &now->{scalar.member};" for n, scalar in enumerate(scalars)),
        unset_voltage=_UNSET_VOLTAGE if any(scalar.member == "in.voltage" for scalar in scalars) else "",
        init=code.init_call("&now->state", "now->soc0"),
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
    for name in (f"{code.prefix}.c", _WRAPPER):
        SubElement(files, "File", name=name)
    units = {s.unit: _UNITS.get(s.unit, (_printable(s.unit), {})) for s in scalars if s.unit}
    if units:
        definitions = SubElement(root, "UnitDefinitions")
        for name, base in dict(units.values()).items():
            SubElement(definitions, "Unit", name=name).extend([Element("BaseUnit", base)] if base else [])
    SubElement(SubElement(root, "LogCategories"), "Category", name="logStatusError")
    end = {"stopTime": repr(built.duration)} if built.duration else {}
    SubElement(root, "DefaultExperiment", {"startTime": "0", **end, "stepSize": repr(built.dt)})
    variables = SubElement(root, "ModelVariables")
    for number, scalar in enumerate(scalars):
        variability = "fixed" if scalar.causality == "parameter" else "continuous"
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
    structure = SubElement(root, "ModelStructure")
    outputs = [str(number) for number, scalar in enumerate(scalars, 1) if scalar.causality == "output"]
    # An output changes only at a step, so an importer need see no algebraic loop through it.
    SubElement(structure, "Outputs").extend([Element("Unknown", index=n, dependencies="") for n in outputs])
    SubElement(structure, "InitialUnknowns").extend([Element("Unknown", index=n) for n in outputs])
    indent(root)
    return bytes(tostring(root, encoding="UTF-8", xml_declaration=True))


def _binary(code: CCode, sources: dict[str, str]) -> dict[str, bytes]:
    compiler = host_compiler()
    if not compiler or sys.platform not in _SYSTEMS:
        reason = "FMI 2.0 has no name for this system" if compiler else "no C compiler was found"
        warn(f"The FMU has sources but no binary, because {reason}.")
        return {}
    system, suffix = _SYSTEMS[sys.platform]
    with scratch_folder(sources) as folder:
        flags = ["-shared", "-fPIC", "-fvisibility=hidden", "-DWITHOUT_FMI_HEADERS"]
        run(
            [*compiler, *FLAGS, *flags, f"{code.prefix}.c", _WRAPPER, "-lm", "-o", f"unit{suffix}"],
            folder,
            "The compiler",
        )
        content = (folder / f"unit{suffix}").read_bytes()
    return {f"binaries/{system}{64 if sys.maxsize > 2**32 else 32}/{code.prefix}{suffix}": content}


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
