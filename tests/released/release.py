"""Record what a release offers and gives, for test_released.py. A release's folder is never rewritten.

To record one, run this with that release installed: python tests/released/release.py VERSION
"""

import dataclasses
import inspect
import json
import shutil
import sys
import warnings
from pathlib import Path

import numpy as np
import polars as pl
import typer

import cellwire.blocks
import cellwire.diagrams
import cellwire.runner
from cellwire.blocks import Input, Output, State
from cellwire.blocks.core.block import BLOCK_TYPES
from cellwire.blocks.core.declarations import Option
from cellwire.runner import CellwireError, Simulation
from cellwire.runner.cli.main import make_app

SHIPPED = Path(cellwire.diagrams.__file__).parent
COMMITS = {"0.1.0": "60fe2ce", "0.2.0": "9a1061f"}
CELL = "samsung-20r"
SAVED_AFTER = 200
"""The number of samples after which the states were saved."""


def arguments(function):
    """Each argument's kind and default. A default that is not a plain value is only noted as there."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:
        return {}
    return {
        item.name: {
            "kind": item.kind.name,
            "default": "required" if item.default is item.empty else plain(item.default),
        }
        for item in found
    }


def plain(value):
    if isinstance(value, tuple | list):
        return repr([plain(item) for item in value])
    return repr(value) if isinstance(value, bool | int | float | str | None) else "some"


def public_names():
    """Every public name, and every method and attribute of a public class, with its arguments."""
    found = {}
    for package in (cellwire.blocks, cellwire.runner):
        for name in package.__all__:
            item = getattr(package, name)
            found[name] = arguments(item) if callable(item) else {}
            if inspect.isclass(item):
                fields = (
                    [field.name for field in dataclasses.fields(item)]
                    if dataclasses.is_dataclass(item)
                    else []
                )
                for key in (key for key in {*dir(item), *fields} - {*dir(Exception)} if key[0] != "_"):
                    member = getattr(item, key, None)
                    found[f"{name}.{key}"] = (
                        arguments(member) if inspect.isroutine(member) and callable(member) else {}
                    )
    return found


def flags(command=None, path="cellwire"):
    """Every command's flags, and its arguments by position."""
    command = command or typer.main.get_command(make_app())
    found, position = {}, 0
    for item in command.params:
        about = {
            "required": item.required,
            "repeats": bool(item.multiple or item.nargs == -1),
            "takes_value": not getattr(item, "is_flag", False),
            "choices": choices(item, command),
        }
        if item.param_type_name == "argument":
            position += 1
            found[f"{path} #{position}"] = about
        else:
            found |= {f"{path} {flag}": about for flag in (*item.opts, *item.secondary_opts)}
    for name, inner in getattr(command, "commands", {}).items():
        found |= flags(inner, f"{path} {name}")
    return found


def choices(item, command):
    """As the help lists them. Typer's versions keep them in different places."""
    listed = (item.get_help_record(typer.Context(command)) or [""])[0].partition(" ")[2]
    return sorted(listed.strip("<>[]").split("|")) if "|" in listed else []


def block_declarations():
    """Every library block's parameters, settings and ports."""
    found = {}
    for name, kind in BLOCK_TYPES.items():
        if not kind.__module__.startswith("cellwire."):
            continue
        found[name] = {}
        for key, item in kind.declared(Option).items():
            default = "required" if repr(item.default) == "required" else plain(item.default)
            choices = sorted(getattr(item, "choices", ()))
            found[f"{name}.{key}"] = {
                "unit": getattr(item, "unit", None),
                "default": default,
                "choices": choices,
            }
        for key, item in kind.declared(Input).items():
            found[f"{name} input {key}"] = {"unit": item.unit, "required": not item.optional}
        shown = {key: item for key, item in kind.declared(State).items() if item.output}
        for key, item in {**shown, **kind.declared(Output)}.items():
            found[f"{name} output {key}"] = {"unit": item.unit}
    return found


def outputs_of(simulation, log, rows=slice(None), resume=False, names=None):
    """A diagram's outputs on some rows of the log. One with no inputs steps through the log's times."""
    if not resume:
        simulation.reset()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = simulation.run({name: values[rows] for name, values in log.items()}, resume=resume)
    return {name: result[name] for name in names or simulation.recorded}


def simulated_log():
    """A rest, a drive, a rest and a charge, with uneven steps, a repeated time and missing voltages."""
    random = np.random.default_rng(1)
    time = np.cumsum(random.choice([0.0, 0.5, 1, 2, 5, 10], 400, p=[0.01, 0.09, 0.4, 0.2, 0.2, 0.1]))
    drive = 2 + np.repeat(random.normal(0, 1.5, 44), 5)
    current = np.concatenate([np.zeros(20), drive, np.zeros(80), np.full(80, -1.0)])
    log = {"time": time, "current": current, "temperature": np.linspace(20, 28, 400)}
    voltage = Simulation("parts/full_cell", CELL, {"soc0": 0.8}).run(log)["voltage"]
    voltage = np.where(np.isin(np.arange(400), [50, 51, 260]), np.nan, voltage + random.normal(0, 0.002, 400))
    for_one_part = {"capacity": np.full(400, 1.9), "share": np.full(400, 0.95)}
    cells = voltage[:, None] + [-0.02, 0.005, 0.015]
    return {**log, **for_one_part, "current": current + 0.02, "voltage": voltage, "cell_voltage": cells}


def write_drive(path, rows=120):
    """The start of the simulated log as a file, with the true SOC."""
    log = {name: values[:rows] for name, values in simulated_log().items()}
    columns = {name: log[name] for name in ("time", "current", "voltage", "temperature")}
    soc = Simulation("parts/counter", CELL, {"soc0": 0.8}).run(log)["soc"]
    pl.DataFrame({**columns, "soc": soc}).fill_nan(None).write_csv(path)
    return path


def record(folder):
    folder.mkdir()
    interface = {"names": public_names(), "flags": flags(), "blocks": block_declarations()}
    for name, entries in interface.items():
        lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(entries[key])}" for key in sorted(entries))
        (folder / f"{name}.json").write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")
    cell = shutil.copy(SHIPPED / f"cells/{CELL}.yaml", folder)
    for weights in (SHIPPED / "cells" / CELL).glob("*.npz"):
        shutil.copy(weights, folder / f"{weights.stem}.{CELL}.npz")
    log, outputs, signals = simulated_log(), {}, {}
    for file in sorted([*SHIPPED.glob("*.yaml"), *SHIPPED.glob("parts/*.yaml")]):
        name = file.relative_to(SHIPPED).with_suffix("").as_posix()
        # Not in parts/, so that the other copies use the shipped parts, as a user's do.
        copy = Path(shutil.copy(file, folder / f"{name.replace('/', '-')}.yaml"))
        try:
            simulation = Simulation(name, cell)
            outputs |= {f"{copy.stem}/{key}": values for key, values in outputs_of(simulation, log).items()}
        except CellwireError as error:  # A part that needs other parts' signals is run inside its diagram.
            print(f"{name} is left out: {error}")
            copy.unlink()
            continue
        outputs_of(simulation, log, slice(SAVED_AFTER))
        simulation.save_state(copy.with_suffix(".state.json"))
        signals[name] = " ".join(sorted(simulation.built.signals))
    (folder / "signals.json").write_text(json.dumps(signals, indent=0) + "\n", encoding="utf-8")
    np.savez_compressed(folder / "log.npz", **log)
    np.savez_compressed(folder / "outputs.npz", **outputs)


if __name__ == "__main__":
    record(Path(__file__).with_name(sys.argv[1]))
