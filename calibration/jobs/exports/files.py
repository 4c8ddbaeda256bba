import csv
import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO, Any

from studies.spreadsheets import as_text


def opened(path: Path, encoding: str = "utf-8") -> IO[str]:
    path.parent.mkdir(parents=True, exist_ok=True)
    return path.open("w", encoding=encoding, newline="")


def write_text(path: Path, text: str) -> None:
    with opened(path) as file:
        file.write(text)


def write_json(path: Path, content: object) -> None:
    write_text(path, json.dumps(content, indent=2, ensure_ascii=False) + "\n")


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


def write_csv(path: Path, rows: Iterable[Sequence[object]]) -> None:
    # Without the mark, Excel reads UTF-8 as the local code page.
    with opened(path, "utf-8-sig") as file:
        csv.writer(file).writerows([as_text(cell) for cell in row] for row in rows)


def write_tsv(path: Path, rows: Iterable[Sequence[object]]) -> None:
    with opened(path) as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerows([tsv_cell(cell) for cell in row] for row in rows)


def tsv_cell(cell: object) -> str:
    """BIDS has no empty cell, and few of its readers take one of several lines."""
    text = "" if cell is None else " ".join(str(cell).split())
    is_number = re.fullmatch(r"[+-]?[\d.]+(e[+-]?\d+)?", text)
    return text if is_number else str(as_text(text)) or "n/a"


def distinct(wanted: Sequence[str], joint: str) -> list[str]:
    """The first keeps its name and later ones get a number. Case is ignored, as by some disks."""
    reserved = {name.casefold() for name in wanted}
    given: dict[str, str] = {}
    for name in wanted:
        label, number = name, 1
        while label.casefold() in (given if number == 1 else reserved):
            number += 1
            label = f"{name}{joint}{number}"
        given[label.casefold()] = label
        reserved.add(label.casefold())
    return list(given.values())
