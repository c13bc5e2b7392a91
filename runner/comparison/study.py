"""A study: the arguments of a comparison, kept in a YAML file. Its paths start from its own folder."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ..cells import load_cell
from ..datasets.opening import apart_from, find_logs, find_record, open_log
from ..engine.smoothed_reference import with_smoothed_reference
from ..errors import CellwireError, FileProblems, Place, Problem, suggest
from ..files.output import PathLike
from ..files.releases import RELEASE, is_release, oldest
from ..files.shipped import SUFFIXES, find_file, name_from, shipped_cells, shipped_diagrams
from ..files.yaml_file import check_format, place_of, plain, read_yaml, write_yaml
from ..graph.syntax.diagram import load_diagram
from ..graph.syntax.released import in_release
from ..logs import Log, LogOptions
from ..logs.sources import LogSource, log_source
from ..scenarios.scenario import SHIPPED, load_scenarios
from .candidates import named_entries, named_logs
from .result import Comparison
from .run import compare

_ARGUMENTS = {"set": "settings", "read": "log_options"}
"""The keys that ``compare`` knows by another name."""


def run_study(path: PathLike, **changes: Any) -> Comparison:
    """Run the comparison that a study file describes. Any argument of ``compare`` overrules the file."""
    arguments = read_study(path) | changes
    if arguments.pop("reference", None) == "smoothed":
        cell, options = load_cell(arguments["cell"]), arguments.get("log_options")
        arguments["logs"] = {
            name: with_smoothed_reference(
                log if isinstance(log, Log) else open_log(log, options, capacity=cell.capacity), cell
            )
            for name, log in named_logs(arguments["logs"]).items()
        }
    found = compare(**arguments)
    return dataclasses.replace(found, _inputs=[*found._inputs, Path(path)])


def read_study(path: PathLike) -> dict[str, Any]:
    """The arguments for ``compare``, and any ``reference``. Raises FileProblems with every mistake."""
    data, start = read_yaml(path), Place(str(path), 1)
    if not isinstance(data, dict) or "blocks" in data or "based_on" in data:
        raise CellwireError(f"{path} is not a study. `cellwire compare ... --save-study FILE` writes one.")
    check_format(data, "study", start)
    readers = _Reader(Path(path).parent).by_key()
    found: dict[str, Any] = {}
    problems = []
    for key, value in data.items():
        try:
            if key not in readers:
                raise CellwireError(f"a study has no '{key}'. {suggest(key, readers)}")
            if value is not None:
                found[_ARGUMENTS.get(key, str(key))] = readers[key](value)
        except FileProblems as error:
            problems += error.problems
        except CellwireError as error:
            problems.append(Problem(place_of(data, key, start), str(error)))
    lacking = [key for key in ("diagrams", "cell") if not data.get(key)]
    lacking += ["logs"] * (not data.get("logs") and not data.get("join"))
    if problems := problems or [Problem(start, f"a study needs '{key}:'.") for key in lacking]:
        raise FileProblems(problems)
    if (release := oldest(found.pop("release", None))) != RELEASE:
        entries = found["diagrams"].items()
        found["diagrams"] = {
            name: (in_release(load_diagram(one), release), own) for name, (one, own) in entries
        }
    records, single = found.pop("join", {}), found.get("logs", {})
    kept = apart_from(single.values(), records.values(), found.get("log_options"))
    found["logs"] = {name: log for name, log in single.items() if log in kept} | records
    return {key: value for key, value in found.items() if key not in ("format", "title")}


class _Reader:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def by_key(self) -> dict[str, Callable[[Any], Any]]:
        return {
            "format": str,
            "title": str,
            "release": lambda value: _checked(
                value, is_release(value), f"release is a number such as {RELEASE}"
            ),
            "diagrams": self._diagrams,
            "cell": lambda name: self._file(name, "cell", shipped_cells()),
            "logs": self._logs,
            "join": self._records,
            "read": self._log_options,
            "scenarios": lambda items: load_scenarios(map(self._scenario, _listed(items))),
            "set": self._settings,
            "seed": lambda value: int(_checked(value, str(value).isdecimal(), "seed is a whole number")),
            "smooth": lambda value: _checked(value, type(value) is bool, "smooth is true or false"),
            "reference": lambda value: _checked(
                value, value in ("rated", "smoothed"), "reference is rated or smoothed"
            ),
            "require": lambda texts: [_text(text, "a requirement") for text in _listed(texts)],
            "baseline": lambda name: self._path(name, "baseline"),
            "tolerance": _listed,
        }

    def _path(self, name: Any, kind: str) -> str:
        return str(self._folder / Path(_text(name, kind)).expanduser())

    def _file(self, name: Any, kind: str, shipped: dict[str, Path]) -> PathLike:
        """A shipped name stays one, as the Coulomb counter is known by it."""
        file = find_file(_text(name, f"a {kind}"), kind, shipped, self._folder)
        return name if shipped.get(name) == file else file

    def _diagrams(self, given: Any) -> dict[str, tuple[Any, Mapping[str, Any]]]:
        def entry(item: Any) -> tuple[PathLike, dict[str, Any]]:
            long = item if isinstance(item, dict) else {"diagram": item}
            _checked(
                long, {"diagram", "set"} >= long.keys() >= {"diagram"}, "write {diagram: NAME, set: {...}}"
            )
            return self._file(long["diagram"], "diagram", shipped_diagrams()), self._settings(
                long.get("set", {})
            )

        if isinstance(given, dict):
            return {label: entry(item) for label, item in given.items()}
        files = [self._file(name, "diagram", shipped_diagrams()) for name in _listed(given)]
        return self._wherever_run(named_entries(files))

    def _logs(self, given: Any) -> dict[str, Any]:
        if isinstance(given, dict):
            return {label: log_source(self._path(name, "a log")) for label, name in given.items()}
        return self._wherever_run(named_logs(find_logs(self._path(name, "a log") for name in _listed(given))))

    def _records(self, given: Any) -> dict[str, Any]:
        def record(files: Any) -> LogSource:
            return find_record([self._path(name, "a log") for name in _listed(files)])

        if isinstance(given, dict):
            return {label: record(files) for label, files in given.items()}
        return self._wherever_run(named_logs([*map(record, _listed(given))]))

    def _wherever_run(self, named: Mapping[str, Any]) -> dict[str, Any]:
        """Files of one name are told apart by their paths, which must not depend on the working folder."""
        return {name.removeprefix(f"{self._folder}{os.sep}"): item for name, item in named.items()}

    def _scenario(self, item: Any) -> Any:
        return item if isinstance(item, dict) or item == "all" else self._file(item, "scenario", SHIPPED)

    def _settings(self, given: Any) -> dict[str, Any]:
        _checked(given, isinstance(given, dict), "write set as in {soc_noise: 1e-4}")
        return {key: _file_in(self._folder, value) or plain(value) for key, value in given.items()}

    def _log_options(self, given: Any) -> LogOptions:
        options = plain(_checked(given, isinstance(given, dict), "write read as in {start_soc: 0.8}"))
        known = [field.name for field in dataclasses.fields(LogOptions)]
        for key, value in options.items():
            if key not in known:
                raise CellwireError(f"read has no '{key}'. {suggest(key, known)}")
            options[key] = (
                self._path(value, key) if key == "dbc" else tuple(value) if type(value) is list else value
            )
            try:
                LogOptions(**{key: options[key]})
            except (TypeError, ValueError, AttributeError):
                raise CellwireError(f"read cannot have {key}: {value}.") from None
        return LogOptions(**options)


def write_study(path: Path, arguments: Mapping[str, Any]) -> None:
    """From the arguments as the command line has them. Each log is named, so a new file changes no number."""
    target = path.resolve()

    def named(name: str, kind: str, shipped: dict[str, Path]) -> str:
        as_given = {name: shipped[name]} if name in shipped else {}
        return name_from(target, find_file(name, kind, shipped), as_given)

    def log(source: LogSource) -> str:
        return name_from(target, source.path, {}) + f"@{source.stated}" * bool(source.stated)

    def setting(value: Any) -> Any:
        return name_from(target, Path(file), {}) if (file := _file_in(Path(), value)) else value

    stated, usual = vars(arguments["log_options"]), vars(LogOptions())
    data = {
        "format": 1,
        "release": RELEASE,
        "diagrams": [named(name, "diagram", shipped_diagrams()) for name in arguments["diagrams"]],
        "cell": named(arguments["cell"], "cell", shipped_cells()),
        "logs": [log(source) for source in arguments["logs"] if not source.joined],
        "join": [[*map(log, source.joined)] for source in arguments["logs"] if source.joined],
        "read": {key: setting(value) for key, value in stated.items() if value != usual[key]},
        "scenarios": [
            one if one == "all" else named(one, "scenario", SHIPPED) for one in arguments["scenarios"]
        ],
        "set": {key: setting(value) for key, value in arguments["settings"].items()},
        **{key: arguments[key] for key in ("seed", "smooth", "reference", "require")},
        "baseline": arguments["baseline"] and name_from(target, arguments["baseline"], {}),
        "tolerance": arguments["tolerance"],
    }
    comment = f"Run it with: cellwire compare --study {path.name}"
    write_yaml(path, {key: value for key, value in data.items() if value or key == "seed"}, comment)


def _file_in(folder: Path, value: Any) -> str | None:
    """The file that a setting names, if it names one."""
    files = (f"{folder / value}{suffix}" for suffix in ("", *SUFFIXES) if isinstance(value, str))
    return next(filter(os.path.isfile, files), None)


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _text(value: Any, kind: str) -> str:
    return str(_checked(value, isinstance(value, str) and bool(value), f"{kind} is given as text"))


def _checked(value: Any, is_right: bool, rule: str) -> Any:
    if not is_right:
        raise CellwireError(f"{rule}, not {str(plain(value))[:60]!r}.")
    return value
