"""``cellwire edit``"""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from ..log_options import with_log_options
from ..options import CellOption, EngineOption, PluginOption, ScreenshotOption, load_plugins

if TYPE_CHECKING:
    from ...logs import LogOptions

_DIAGRAM = (
    "A file, which need not exist yet, or a shipped diagram to copy. Without one, the window offers some."
)


@with_log_options
def command(
    diagram: Annotated[str | None, typer.Argument(metavar="[DIAGRAM]", help=_DIAGRAM)] = None,
    log: Annotated[str | None, typer.Option("--log", metavar="FILE", help="The log to run it on.")] = None,
    cell: CellOption = None,
    screenshot: ScreenshotOption = None,
    plugin: PluginOption = None,
    engine: EngineOption = None,
    *,
    log_options: LogOptions,
) -> None:
    """Edit a diagram with the mouse, beside its scopes."""
    from ...window.launch import edit_diagram

    load_plugins(plugin)
    edit_diagram(diagram, log, cell=cell, log_options=log_options, screenshot=screenshot)
