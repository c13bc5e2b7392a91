"""The parts of a report: one HTML file that needs nothing else and runs no script."""

from __future__ import annotations

import base64
import html
import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Markup(str):
    """Text that is HTML already. All other text is escaped."""

    __slots__ = ()


def tag(name: str, /, *content: Any, **attributes: Any) -> Markup:
    """An element. Content may be nested in iterables; a trailing _ in an attribute's name is dropped."""
    written = "".join(
        f' {key.rstrip("_")}="{html.escape(str(v))}"' for key, v in attributes.items() if v is not None
    )
    ending = "" if name in ("img", "meta") else f"{_joined(content)}</{name}>"
    return Markup(f"<{name}{written}>{ending}")


def _joined(content: Any) -> str:
    if isinstance(content, str):
        return content if isinstance(content, Markup) else html.escape(content)
    return "" if content is None else "".join(map(_joined, content))


def whole_page(title: str, *content: Any) -> str:
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", **{"http-equiv": "Content-Security-Policy"}, content=_POLICY),
        tag("title", title),
        tag("style", Markup(Path(__file__).with_suffix(".css").read_text(encoding="utf-8"))),
    )
    return f"<!DOCTYPE html>\n{tag('html', head, tag('body', tag('h1', title), content), lang='en')}\n"


def picture(figure: Figure, description: str) -> Markup:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=130, facecolor="white", metadata={"Software": None})
    return tag(
        "img", src=f"data:image/png;base64,{base64.b64encode(content.getvalue()).decode()}", alt=description
    )


def notice(heading: str, texts: Sequence[str], kind: str) -> Markup | None:
    items = [*texts[:20], *[f"And {len(texts) - 20:,} more."] * (len(texts) > 20)]
    return (
        tag("div", tag("b", heading), tag("ul", (tag("li", text) for text in items)), class_=kind)
        if texts
        else None
    )


def table(headings: Iterable[Markup], rows: Iterable[Iterable[Markup]], kind: str = "wide") -> Markup:
    body = tag("tbody", (tag("tr", row) for row in rows))
    return tag("div", tag("table", tag("thead", tag("tr", headings)), body), class_=kind)
