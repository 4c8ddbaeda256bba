"""Checks the manual's links and anchors, and the paths into it that source files name.

`make check` runs this. It follows no link to another host, so it needs no network.
"""

import os
import re
import sys
from collections import Counter
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit

from markdown_it import MarkdownIt
from markdown_it.token import Token

SOURCES = {".py", ".ts", ".js", ".css", ".html", ".toml", ".yaml", ".conf", ".po"}
GENERATED = {"node_modules", "__pycache__", "bundle", "build", "dist"}
NAMED_PATH = re.compile(r"(?<![\w/.-])docs/[\w/-]+\.(?:md|png)(?:#[\w-]+)?")


def files(root: Path) -> Iterator[Path]:
    for folder, folders, names in os.walk(root):
        folders[:] = sorted(f for f in folders if f not in GENERATED and not f.startswith("."))
        yield from (Path(folder, name) for name in sorted(names))


@cache
def parsed(page: Path) -> list[Token]:
    return MarkdownIt().enable("table").parse(page.read_text("utf-8"))


def anchors(page: Path) -> set[str]:
    """As GitHub makes them: lower case, no punctuation, and a number after a repeated heading."""
    tokens, seen = parsed(page), Counter[str]()
    for index, token in enumerate(tokens):
        if token.type == "heading_open":
            words = "".join(part.content for part in tokens[index + 1].children or ())
            seen[re.sub(r"[^\w -]", "", words.lower()).replace(" ", "-")] += 1
    return {f"{name}-{n}" if n else name for name, count in seen.items() for n in range(count)}


def links(page: Path) -> Iterator[tuple[int, str]]:
    """Each link's or picture's address, with the first line of its paragraph or table row."""
    for token in parsed(page):
        for part in token.children or ():
            if address := part.attrGet("href") or part.attrGet("src"):
                yield (token.map[0] + 1 if token.map else 1), str(address)


def fault(address: str, here: Path, folder: Path) -> str | None:
    parts = urlsplit(address)
    if parts.scheme:
        return None
    target = (folder / unquote(parts.path)).resolve() if parts.path else here
    if not target.exists():
        return "no such file"
    if parts.fragment and target.suffix == ".md" and unquote(parts.fragment) not in anchors(target):
        return "no such heading"
    return None


def broken(root: Path) -> list[str]:
    found = []
    for path in files(root):
        if path.suffix == ".md":
            folder, addresses = path.parent, list(links(path))
        elif path.suffix in SOURCES:
            lines = enumerate(path.read_text("utf-8", "replace").splitlines(), 1)
            folder, addresses = root, [(n, a) for n, x in lines for a in NAMED_PATH.findall(x)]
        else:
            continue
        found += [
            f"{path.relative_to(root).as_posix()}:{line}: {address}: {cause}"
            for line, address in addresses
            if (cause := fault(address, path, folder))
        ]
    return found


if __name__ == "__main__":
    sys.exit("\n".join(broken(Path(__file__).parents[1])) or None)
