"""What the window has to say of the diagram and its run, and where the links in that lead."""

from __future__ import annotations

import html
import re
from pathlib import Path

from ..drawing.labels import written
from ..engine.faults import RunFault
from ..errors import Code, Problem, counted
from ..files.text import for_shell
from ..graph.syntax.sections import OUTPUT_KEY
from .banner import lines_of
from .diagram.inspector import link
from .diagram.marks import wire_of
from .editor.pane import EditPane
from .playback.recording import Recording

_EARLIER_RUN = "<b>The scopes show an earlier run.</b>"
_SET = "--set "
#: The reader's advice names these flags, and the dialog has a field for each.
_LOG_FLAG = re.compile(
    r"(--|@)(column|unit|extra|sign|sheet|time|temperature|start-soc|series|parallel|gaps|dbc|format)\b"
)


class Messages:
    """Lines are HTML."""

    def __init__(self, pane: EditPane) -> None:
        self._pane, self._editing, self._player = pane, pane.editing, pane.editing.player
        self._fault: tuple[object, tuple[Problem, ...]] = None, ()

    def excuse(self) -> str:
        """Why the scopes do not show the diagram as it is now, if they do not."""
        editing, problems = self._editing, self._editing.analysis.problems
        if problems:
            reason = counted(len(problems), "mistake") if editing.analysis.sheet.nodes else "no blocks yet"
        elif editing.lacks:
            reason = f"no {editing.lacks}"
        elif editing.failure and not self._player.is_busy:
            reason = "failed"
        else:
            return ""
        return f"Not run: {reason}"

    def news(self) -> str:
        workspace, settings = self._editing.workspace, self._editing.setup.settings
        files = workspace.unsaved_files if workspace.has_unsaved_work else []
        state = f"Not saved: {', '.join(file.name for file in files)}." if files else "F1 lists the keys."
        flags = (f"{_SET}{for_shell(f'{name}={written(value, 15)}')}" for name, value in settings.items())
        return "   ".join([self._player.message or state, *([f"With {' '.join(flags)}"] if settings else [])])

    def errors(self) -> list[str]:
        editing, analysis, recording = self._editing, self._editing.analysis, self._recording
        is_blank = not (analysis.sheet.nodes or len(analysis.problems) > 1) and analysis.sheet.file
        mistakes = [] if is_blank else [self._described(*each) for each in enumerate(analysis.problems)]
        errors = [self._pane.complaint, self._player.problem]
        errors += [recording.fault, recording.feed.failure] if recording is not None else []
        failure = lines_of(None if analysis.problems or editing.lacks else editing.failure)
        lines = [*(line for error in errors for line in lines_of(error)), *mistakes, *self._helped(failure)]
        return [_EARLIER_RUN, *lines] if self.excuse() and self._player.session.showing else lines

    def warnings(self) -> list[str]:
        if (lacks := self._editing.lacks) and self._editing.analysis.sheet.nodes:
            others = f", or {link('fit:', 'fit one to your logs')}" if lacks == "cell" else ""
            return [f"The diagram needs a {lacks} to run. {link(f'{lacks}:', f'Choose a {lacks}')}{others}."]
        if (recording := self._recording) is None:
            return []
        of_run = [*recording.feed.warnings, *(f"{text}." for text in recording.warnings)]
        return self._helped([html.escape(text) for text in (*self._player.session.warnings, *of_run)])

    def marked(self) -> tuple[Problem, ...]:
        """The mistakes, or else the block that gave a NaN."""
        if problems := self._editing.analysis.problems:
            return problems
        recording = self._recording
        fault = recording.fault if recording is not None else None
        if fault is not self._fault[0]:
            self._fault = fault, ()
            if recording is not None and isinstance(fault, RunFault) and fault.block:
                place, target = recording.built.node(fault.block).place, recording.built.target(fault.block)
                message = str(fault).removeprefix(f"{place}: ")
                self._fault = fault, (Problem(place, message, Code.BAD_BLOCK, target),)
        return self._fault[1]

    def follow(self, kind: str, number: int) -> None:
        """Go to a mistake, or mend it."""
        pane, problems = self._pane, self._editing.analysis.problems
        if number < len(problems) and kind == "drop":
            self._editing.drop_settings(problems[number].place.source.removeprefix(_SET))
        elif number < len(problems) and (about := problems[number].target):
            pane.open(about.sheet)
            wire = wire_of(about, pane.sheets[pane.path])
            if wire and kind == "delay":
                pane.add_delay(wire.written)
            elif wire and kind == "remove":
                pane.attempt(lambda: pane.commands.delete((), [wire.written]))
            elif wire:
                pane.canvas.select((), [wire.written])
            else:
                name, _, port = about.name.partition(".")
                pane.canvas.select([OUTPUT_KEY + name if about.kind == "port" and not port else name])

    @property
    def _recording(self) -> Recording | None:
        """That of the diagram as it is now."""
        showing = self._player.session.showing
        return showing.recording if showing and not self.excuse() else None

    def _helped(self, lines: list[str]) -> list[str]:
        offer = f" <b>{link('reading:', 'Say how the log is read')}</b>" if self._editing.setup.log else ""
        return [line + offer if _LOG_FLAG.search(line) else line for line in lines]

    def _described(self, number: int, problem: Problem) -> str:
        """As ``check`` says it, with links that go there and that mend it."""
        is_flag = problem.place.source.startswith(_SET)
        where = str(problem.place) if is_flag else f"{Path(problem.place.source).name}:{problem.place.line}"
        message = "; ".join(line.strip() for line in problem.message.splitlines()).replace(":; ", ": ")
        offers = [link(f"drop:{number}", "Drop the flag")] if is_flag else []
        if problem.code == Code.BAD_RESOURCE and "cellwire train" in message:
            offers.append(f"<b>{link('train:', 'Train it')}</b>")
        if problem.target and problem.target.kind == "wire":
            offers += [f"<b>{link(f'delay:{number}', 'Insert the delay')}</b>"] * (problem.code == Code.LOOP)
            offers.append(link(f"remove:{number}", "Remove the wire"))
        return " &nbsp;".join([f"{link(f'show:{number}', where)} {html.escape(message)}", *offers])
