"""Finds what needs translating. Run it with a language's code to bring that .po up to date."""

import io
import json
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from babel.messages import Catalog, pofile
from babel.messages.extract import extract
from django.utils.translation.template import templatize

ROOT = Path(__file__).resolve().parents[2]
SOURCES = [
    "calibration/**/*.py",
    "devices/**/*.py",
    "studies/consent.py",
    "frontend/*/*.ts",
    "templates/*.html",
    "templates/enrolling/join*.html",
    "templates/participant/*.html",
    "templates/personal/*.html",
    "templates/session/*.html",
]
_KEYWORDS = dict.fromkeys(["_", "gettext", "gettext_lazy", "gettext_noop", "_noop"])
_SCRIPT_CALL = re.compile(r'\bt\(\s*("(?:[^"\\]|\\.)*")')


def po_path(code: str) -> Path:
    return ROOT / "calibration" / "locale" / code / "LC_MESSAGES" / "django.po"


def messages() -> Catalog:
    found = Catalog(project="bciweb")
    for pattern in SOURCES:
        for path in sorted(ROOT.glob(pattern)):
            for message in _messages_in(path):
                found.add(message, locations=[(path.relative_to(ROOT).as_posix(), 0)])
    return found


def _messages_in(path: Path) -> Iterator[str]:
    source = path.read_text("utf-8")
    if path.suffix == ".ts":
        yield from map(json.loads, _SCRIPT_CALL.findall(source))
        return
    if path.suffix == ".html":
        source = re.sub(r"(?m)^\s+", "", templatize(source))
    for _line, message, *_ in extract("python", io.BytesIO(source.encode()), _KEYWORDS):
        yield str(message)


def update(code: str) -> None:
    path = po_path(code)
    catalogue = Catalog(code, project="bciweb", header_comment="", fuzzy=False)
    if path.exists():
        catalogue = pofile.read_po(io.BytesIO(path.read_bytes()))
    catalogue.update(messages(), no_fuzzy_matching=True, update_creation_date=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as out:
        pofile.write_po(out, catalogue, width=100, ignore_obsolete=True, include_lineno=False)


if __name__ == "__main__":
    for language in sys.argv[1:]:
        update(language)
