"""``cellwire data``: the public data sets."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..help_page import Command, Group


class _FindByDefault(Group):
    """Takes ``cellwire data FOLDER`` for ``cellwire data find FOLDER``."""

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        is_folder = args[0] not in self.commands and (Path(args[0]).exists() or "/" in args[0])
        return super().resolve_command(ctx, ["find", *args] if is_folder else args)


command = typer.Typer(cls=_FindByDefault, rich_markup_mode=None)


@command.callback(invoke_without_command=True)
def data(context: typer.Context) -> None:
    """List the public data sets, find their runs in a folder, or download one."""
    if context.invoked_subcommand:
        return
    from ...datasets import DATA_SETS, LIVES

    for known in (*DATA_SETS, *LIVES):
        typer.secho(known.cell, bold=True, nl=False)
        typer.echo(f"  {known.title}, {known.capacity:g} Ah")
        typer.echo(f"  by      {known.credit}\n  source  {known.source}\n  terms   {known.terms}\n")
    typer.echo("`cellwire data find FOLDER` lists the runs that you have.")
    typer.echo("`cellwire data get FOLDER` downloads the Samsung drive cycles.")


@command.command(cls=Command)
def find(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Any folder above the downloaded files.")],
    cell: Annotated[
        str | None, typer.Option(metavar="CELL", help="Only the data set of this shipped cell.")
    ] = None,
    role: Annotated[
        str | None, typer.Option(metavar="fit|test", help="Only the runs for fitting, or those for scoring.")
    ] = None,
) -> None:
    """List the runs of the public data sets under a folder."""
    from ...datasets import find_runs
    from ...errors import CellwireError

    runs = find_runs(folder, cell, role)
    if not runs:
        raise CellwireError(
            f"No such runs are under {folder}. They are known by their publishers' file names, so unpack "
            "any archives and keep the names. `cellwire data` lists the sources."
        )
    width = max(len(run.name) for run in runs)
    for name in dict.fromkeys(run.cell for run in runs):
        typer.secho(name, bold=True)
        for run in (run for run in runs if run.cell == name):
            typer.echo(f"  {run.role:<4}  {run.name:<{width}}  {run.path.relative_to(folder)}")


@command.command(cls=Command)
def get(
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="The files go in its subfolder samsung-20r.")
    ] = Path("data"),
    address: Annotated[
        str | None, typer.Option("--from", metavar="URL", help="A mirror of the publisher's archives.")
    ] = None,
) -> None:
    """Download the Samsung drive cycles from CALCE, and check their SHA-256."""
    from ...datasets.data_sets import data_set
    from ...datasets.download import ADDRESS, download_samsung

    samsung = data_set("samsung-20r")
    target = folder if folder.name == samsung.cell else folder / samsung.cell
    for file in download_samsung(target, address or ADDRESS):
        how = "downloaded" if file.downloaded else "already there"
        typer.echo(
            f"{file.path}: {how}, {'SHA-256 matches' if file.checked else 'no checksum is known for it'}"
        )
    typer.echo(f"Please cite: {samsung.credit}, {samsung.source}")
