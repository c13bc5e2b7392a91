"""The jobs as data, and the command line that a filled form stands for. No Qt."""

from __future__ import annotations

import os
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from ...errors import CellwireError
from ...files.shipped import shipped_cells
from ...files.text import for_shell

Kind = Literal["text", "words", "switch", "log", "logs", "diagrams", "file", "folder", "flags"]


@dataclass(frozen=True)
class Entry:
    """One field, whose value is text. If that is empty, the flag is left out.

    Attributes:
        flag: Empty for the command's arguments.
        kind: Each line of ``logs`` or ``diagrams``, and each of ``words``, gets the flag. A ``file`` or a
            ``folder`` is written.
        default: It may hold {log}, {flags}, {folder} and {stem}, which the window fills in.
    """

    flag: str
    label: str
    hint: str = ""
    kind: Kind = "text"
    default: str = ""
    choices: tuple[str, ...] = ()

    def words(self, text: str) -> list[str]:
        if self.kind == "flags":
            return _split(text)
        if self.kind == "switch":
            return [self.flag] if text else []
        parts = text.replace(",", " ").split() if self.kind == "words" else text.splitlines()
        values = [os.path.expanduser(part.strip()) for part in parts if part.strip()]  # noqa: PTH111 (it is text)
        return [word for value in values for word in (self.flag, value) if word]


@dataclass(frozen=True)
class Form:
    """``name`` is that of the command.

    Attributes:
        needs: Whether it works on the open diagram, and if so, whether a shipped one must be copied first.
        offer: A button for after a success: its text, what it does, and the flag that names its file.
    """

    name: str
    about: str
    entries: tuple[Entry, ...]
    needs: Literal["nothing", "diagram", "own diagram"] = "diagram"
    offer: tuple[str, Literal["cell", "diagram", "desktop"], str] | None = None

    def words(self, values: Mapping[str, str], diagram: str, shared: Sequence[str]) -> list[str]:
        """All that follows ``cellwire``. Values are by label. ``shared`` has the cell and the settings."""
        arguments, flags = [], []
        for entry in self.entries:
            words = entry.words(values.get(entry.label, ""))
            if entry.flag or entry.kind == "flags":
                flags += words
            else:
                arguments += words
        if self.needs == "nothing":
            return [self.name, *arguments, *flags]
        return [self.name, diagram, *(word for word in arguments if word != diagram), *shared, *flags]


def as_line(words: Sequence[str]) -> str:
    """To be pasted into a shell."""
    return " ".join(map(for_shell, words))


def _split(text: str) -> list[str]:
    """As a shell does, but a backslash is part of a Windows path."""
    lexer = shlex.shlex(text, posix=True)
    lexer.whitespace_split, lexer.escape, lexer.commenters = True, "", ""
    try:
        return list(lexer)
    except ValueError:
        raise CellwireError("The further flags have a quote that is not closed.") from None


_ONE_A_LINE = "Files or folders, one on each line"
_LOGS = Entry("--log", "Logs", _ONE_A_LINE, "logs", "{log}")
_SCENARIOS = "field", "clean", "drive", "day", "aged_day", "gain", "dropouts", "slow", "aged", "all"
_SCENARIO = Entry("--scenario", "Scenario", "field: wrong starts and sensor faults", choices=_SCENARIOS)
_REFERENCE = Entry("--reference", "True SOC", "rated: the log's own", choices=("rated", "smoothed"))
_FLAGS = Entry("", "Further flags", "any of the command's", "flags", "{flags}")

FORMS = {
    "Fit a cell": Form(
        "fit",
        "Make a cell file from logs of the cell: any tests, at as many temperatures as you have.",
        (
            Entry("", "Logs", _ONE_A_LINE, "logs", "{log}"),
            Entry("--capacity", "Rated capacity, Ah", "required"),
            Entry("--full-voltage", "Full at, V", "the logs' top voltage"),
            Entry("--cut-off", "Empty at, V", "found from the logs"),
            Entry("--like", "Similar cell", "fills in what the logs lack", choices=tuple(shipped_cells())),
            Entry("--validate", "Logs to check on", "They are left out of the fit", "logs"),
            Entry("--out", "Cell file", "required", "file", "{folder}my_cell.yaml"),
            _FLAGS,
        ),
        "nothing",
        ("Use this cell", "cell", "--out"),
    ),
    "Tune": Form(
        "tune",
        "Choose the noise levels that do best on these logs, and write a diagram that has them.",
        (
            _LOGS,
            _SCENARIO,
            _REFERENCE,
            Entry("--objective", "Minimise", "rmse; crps judges the band too", choices=("rmse", "crps")),
            Entry("--parameter", "Parameters", "those that the diagram marks", "words"),
            Entry("--out", "Tuned diagram", "required", "file", "{folder}{stem}_tuned.yaml"),
            _FLAGS,
        ),
        offer=("Open the tuned diagram", "diagram", "--out"),
    ),
    "Train": Form(
        "train",
        "Train the diagram's networks. The weights go beside it, and it runs with them at once.",
        (
            _LOGS,
            Entry("--validate", "Logs to check on", "Without any, one log in five is held out", "logs"),
            _REFERENCE,
            Entry("--epochs", "Most epochs", "as the network says"),
            _FLAGS,
        ),
        "own diagram",
    ),
    "Compare": Form(
        "compare",
        "Rank this diagram against others. Use logs that no fit, tuning or training has seen.",
        (
            Entry("", "Against", "Shipped names or files, one on each line", "diagrams", "ekf\nrecommended"),
            _LOGS,
            _SCENARIO,
            _REFERENCE,
            Entry("--smooth", "Also with hindsight", kind="switch"),
            Entry("--report", "Report", "none", "file", "{folder}comparison.html"),
            Entry("--plot", "Figure", "none", "file", "{folder}comparison.png"),
            _FLAGS,
        ),
        offer=("Open the report", "desktop", "--report"),
    ),
    "Export": Form(
        "export",
        "Write the diagram as C, or as an FMU, and check on a log that the code agrees with the simulation.",
        (
            Entry("--out", "Folder, or .fmu file", "required", "folder", "{folder}{stem}_c"),
            Entry("--precision", "Precision", "double", choices=("double", "single")),
            Entry("--prefix", "Start of the C names", "the diagram's name"),
            Entry("--verify", "Log to verify on", "Without one, the code is not checked", "log", "{log}"),
            Entry(
                "--target", "Emulated processor", "none: this computer", choices=("cortex-m4", "cortex-m0")
            ),
            _FLAGS,
        ),
        offer=("Show the files", "desktop", "--out"),
    ),
}
