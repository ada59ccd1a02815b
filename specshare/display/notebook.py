"""Sentences, tables and figures as HTML that needs no style sheet and no script."""

import base64
from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING

from specshare.text import Badge, Row, Table

if TYPE_CHECKING:
    from specshare.display.style import Chart

_MOST_ROWS = 40


def notebook_html(parts: "Iterable[str | Table | Chart | None]") -> str:
    """The parts one below another. Text is escaped, and None is left out."""
    return "\n".join(_html(part) for part in parts if part is not None)


def _html(part: "str | Table | Chart") -> str:
    if isinstance(part, str):
        return f"<p>{escape(part)}</p>"
    if isinstance(part, Table):
        return table_html(part, _MOST_ROWS)
    picture, width_px = base64.b64encode(part.png()).decode(), round(100 * part.get_figwidth())
    return f'<p><img src="data:image/png;base64,{picture}" width="{width_px}" alt="figure"></p>'


def table_html(table: Table, most_rows: int | None = None) -> str:
    """The table and its footnote. A page's style sheet colours the badges."""

    def row_html(row: Row, tag: str) -> str:
        cells = (
            f'<{tag} class="text" style="text-align: left">{_cell(cell)}</{tag}>'
            if column < table.left
            else f"<{tag}>{_cell(cell)}</{tag}>"
            for column, cell in enumerate(row)
        )
        return f"<tr>{''.join(cells)}</tr>\n"

    rows = table.rows[:most_rows]
    cut = f"The first {len(rows)} of {len(table.rows):,} rows." * (len(rows) < len(table.rows))
    head, body = row_html(table.headers, "th"), "".join(row_html(row, "td") for row in rows)
    note = escape(f"{cut} {table.footnote}".strip())
    return (
        f'<div class="scroll" tabindex="0"><table style="white-space: nowrap">'
        f"<thead>{head}</thead><tbody>{body}</tbody></table></div>"
        + (f'<p class="caption">{note}</p>' if note else "")
    )


def _cell(cell: str | Badge) -> str:
    if isinstance(cell, str):
        return escape(cell)
    return f'<span class="badge {cell.tone}">{escape(cell.text)}</span>'
