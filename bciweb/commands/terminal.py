"""Tables and progress bars. Names from users' files are shown as text, never as markup."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text


def printable(text: str) -> str:
    """Text from a file, with whatever a terminal would act on spelled out."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def print_table(
    title: str, headers: Sequence[str], rows: Iterable[Sequence[str]], footer: Sequence[str] = ()
) -> None:
    table = Table(
        title=title,
        title_justify="left",
        box=box.SIMPLE,
        collapse_padding=True,
        pad_edge=False,
        show_footer=bool(footer),
    )
    for column, header in enumerate(headers):
        table.add_column(header, footer[column] if footer else "", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    Console().print(table)
