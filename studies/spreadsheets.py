"""CSV in which users' text stays text."""

import csv
import io
from collections.abc import Iterable, Sequence


def as_text(cell: object) -> object:
    """A spreadsheet would run some text as a formula."""
    risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if risky else cell


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    out = io.StringIO()
    csv.writer(out).writerows([as_text(cell) for cell in row] for row in rows)
    return out.getvalue()
