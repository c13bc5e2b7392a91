"""The help pages. Typer's own show Python's types, differ between its versions, and are slow to draw."""

from __future__ import annotations

import shutil
from collections import defaultdict
from typing import Any

from typer.core import TyperArgument, TyperCommand, TyperGroup

from .plain_values import PlainValues

_WIDEST = 110


class Command(PlainValues, TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        shown = [item for item in self.get_params(ctx) if not getattr(item, "hidden", False)]
        needed = [item for item in shown if item.required or isinstance(item, TyperArgument)]
        pieces = [_term(item, ctx) if item.required else f"[{_term(item, ctx)}]" for item in needed]
        return [*pieces, "[OPTIONS]"]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _write_page(self, ctx, formatter, {})


class Group(PlainValues, TyperGroup):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[COMMAND]" if self.invoke_without_command else "COMMAND", "[OPTIONS]"]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        sections = defaultdict(list)
        for name, command in self.commands.items():
            sections[_section(command, "Commands")].append((name, (command.help or "").partition("\n")[0]))
        _write_page(self, ctx, formatter, sections)


def _write_page(command: Any, ctx: Any, formatter: Any, commands: dict[str, list[tuple[str, str]]]) -> None:
    sections = defaultdict(list, {**commands, "Arguments": [], "Options": []})
    for item in command.get_params(ctx):
        if not item.hidden:
            usual = "Arguments" if isinstance(item, TyperArgument) else "Options"
            sections[_section(item, usual)].append((_term(item, ctx), _meaning(item)))
    formatter.width = min(max(shutil.get_terminal_size().columns - 2, 50), _WIDEST)
    command.format_usage(ctx, formatter)
    formatter.write_paragraph()
    formatter.write_text(command.help)
    for heading, rows in sections.items():
        if rows:
            with formatter.section(heading):
                formatter.write_dl(rows)
    if command.epilog:
        formatter.write_paragraph()
        formatter.write(f"{command.epilog}\n")


def _section(item: Any, usual: str) -> str:
    named = getattr(item, "rich_help_panel", None)
    return named if isinstance(named, str) else usual


def _term(item: Any, ctx: Any) -> str:
    """An argument or flag as it is typed."""
    if isinstance(item, TyperArgument):
        return str(item.metavar)
    if item.is_flag:
        return ", ".join([*sorted(item.opts, key=len, reverse=True), *item.secondary_opts])
    if item.metavar:
        return f"{item.opts[0]} {item.metavar}"
    flag, _, choices = item.get_help_record(ctx)[0].partition(" ")
    return f"{flag} {choices.strip('<>[]')}"


def _meaning(item: Any) -> str:
    is_worth_saying = item.show_default and item.default is not None and not isinstance(item.default, bool)
    return (item.help or "") + (f" By default, {item.default}." if is_worth_saying else "")
