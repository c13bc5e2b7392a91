"""``cellwire blocks``"""

from __future__ import annotations

from typing import Annotated

import typer

from ...errors import CellwireError, suggest
from ..options import PluginOption, load_plugins
from ..terminal import print_table


def command(
    name: Annotated[str | None, typer.Argument(metavar="TYPE", help="Describe this block in full.")] = None,
    plugin: PluginOption = None,
    markdown: Annotated[
        bool, typer.Option("--markdown", help="Print the whole reference as Markdown.")
    ] = False,
) -> None:
    """List the block types, or describe one."""
    from ...graph.plugins import load_installed_plugins
    from ...graph.reference import COLUMNS, as_markdown, by_family, describe, entries

    load_installed_plugins()
    load_plugins(plugin)
    families = by_family()
    kinds = {kind.type_name: kind for members in families.values() for kind in members}
    if markdown:
        print(as_markdown(), end="")
    elif name is None:
        families.pop("legacy")
        for family, members in families.items():
            print_table(
                [family.capitalize(), ""],
                [[f"  {kind.type_name}", describe(kind)[0]] for kind in members],
                left=2,
            )
            print()
        print("'cellwire blocks TYPE' gives a block's ports and parameters.")
    elif name in kinds:
        print(name, *filter(None, describe(kinds[name])), "", sep="\n\n", end="")
        print_table(COLUMNS, entries(kinds[name]), left=len(COLUMNS))
    else:
        raise CellwireError(f"There is no block type '{name}'. {suggest(name, kinds)}")
