"""Tables for a notebook."""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import islice

MOST_ROWS = 20


def html_table(titles: Sequence[str], rows: Iterable[Sequence[object]], count: int, most: int = MOST_ROWS) -> str:
    """The first of `count` rows."""

    def cell(value: object) -> str:
        if isinstance(value, float):
            return f"<td>{value:.6g}</td>"
        return f'<td style="text-align: left">{escape(str(value))}</td>'

    head = "".join(f'<th style="text-align: left">{escape(title)}</th>' for title in titles)
    body = "".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in islice(rows, most))
    rest = f"<p>and {count - most} more</p>" if count > most else ""
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>{rest}" if count else ""
