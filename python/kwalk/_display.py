"""Rows as text and as HTML. Users' text stays text in both."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

SHOWN_ROWS = 10
_CELL_LETTERS = 48
# Without these classes, a notebook typesets what stands between two dollar signs.
NO_MATH = 'class="tex2jax_ignore mathjax_ignore"'


class Head(list[tuple[Any, ...]]):
    """A table's first rows: a list of tuples that shows as a table."""

    def __init__(self, columns: Sequence[str], rows: Iterable[tuple[Any, ...]]) -> None:
        super().__init__(rows)
        self.columns = list(columns)

    def __repr__(self) -> str:
        lines = self._cells()
        widths = [max(map(len, column)) for column in zip(*lines, strict=False)]
        return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)

    def _repr_html_(self) -> str:
        names, *rows = self._cells()
        header, body = _html_row("th", names), "".join(_html_row("td", row) for row in rows)
        return f"<table {NO_MATH}><thead>{header}</thead><tbody>{body}</tbody></table>"

    def _cells(self) -> list[list[str]]:
        return [[_cell(value) for value in row] for row in (self.columns, *self)]


def as_text(title: str, head: Head | None, note: str) -> str:
    return "\n".join(filter(None, [f"<{title}>", repr(head) if head else "", note]))


def as_html(title: str, head: Head | None, note: str) -> str:
    table = head._repr_html_() if head else ""
    return f"<div {NO_MATH}><p>{escape(title)}</p>{table}<p>{escape(note)}</p></div>"


def more(shown: int, count: int) -> str:
    return f"and {count - shown:,} more" if count > shown else ""


def printable(text: str) -> str:
    """Control characters are spelled out, as they could drive a terminal or reorder a line."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def _cell(value: object) -> str:
    text = f"{value:.6g}" if isinstance(value, float) else "" if value is None else str(value)
    if len(text) > _CELL_LETTERS:
        text = f"{text[: _CELL_LETTERS // 2 - 1]}…{text[-_CELL_LETTERS // 2 :]}"
    return printable(text)


def _html_row(tag: str, cells: list[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
