"""A report as one HTML page that needs no other file, with its tables and figures beside it."""

import hashlib
import json
import re
import textwrap
from base64 import b64encode
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path

from calibration.science.analyses import ANALYSES
from calibration.science.analyses.parts import Row, Section
from calibration.science.analyses.report import content, drawing, references
from studies.spreadsheets import csv_text

STYLE = """
body{font:16px/1.5 system-ui,sans-serif;color:#1a1a1a;background:#fff;max-width:56rem;
margin:2rem auto;padding:0 1rem;overflow-wrap:break-word}
h1{font-size:1.7rem;line-height:1.2;margin-bottom:.3rem}h2{font-size:1.15rem;margin-top:2.5rem}
img{display:block;max-width:100%;margin:1rem 0}
.table{overflow-x:auto;width:min-content;min-width:100%;max-width:calc(50vw + 50% - 1.5rem)}
table{border-collapse:collapse;font-size:.9rem;font-variant-numeric:tabular-nums}
th,td{padding:.25rem .6rem;text-align:left;vertical-align:top;border-bottom:1px solid #ddd}
thead th{border-bottom:1.5px solid #1a1a1a;vertical-align:bottom}.number{text-align:right}
.notice{background:#fff3d6;border-left:4px solid #e69f00;padding:.5rem .8rem;font-weight:600}
.short{white-space:nowrap}.quiet{color:#555;font-size:.9rem}a{color:#00609a}summary{cursor:pointer}
dl{display:grid;grid-template-columns:auto 1fr;gap:.2rem 1rem;font-size:.9rem}
dt{color:#555}dd{margin:0;overflow-wrap:anywhere}
@media print{.files{display:none}img,tr{break-inside:avoid}
.table{overflow:visible}table{font-size:.7rem}}
"""


def policy_for(page: str) -> str:
    """A content security policy that allows the page's own style, whichever release wrote it."""
    style = page.partition("<style>")[2].partition("</style>")[0]
    digest = b64encode(hashlib.sha256(style.encode()).digest()).decode()
    return (
        f"default-src 'none'; img-src data:; style-src 'sha256-{digest}'; "
        "base-uri 'none'; form-action 'none'"
    )


POLICY = policy_for(f"<style>{STYLE}</style>")
OPEN_ROWS = 30  # a longer table is folded
UNBROKEN = 28  # a cell of so many letters stays on one line
NOTICE_WIDTH = 85  # letters in a line above a figure


@dataclass(frozen=True)
class Document:
    """All that a page says. `name` names its files, and `notices` come before any figure."""

    name: str
    title: str
    lead: str
    notices: Sequence[str]
    sections: Sequence[Section]
    methods: str
    references: Sequence[str]
    facts: Row


def write(report: Row, folder: Path) -> Path:
    """Writes an analysis's page and its files, and returns the page's path."""
    name, methods = report["analysis"], content.methods(report)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{name}.json").write_text(json.dumps(report, indent=2), encoding="utf-8")
    lead = (
        f"People analysed: {len(report['subjects'])}. Left out: {content.left_out(report)}.\n"
        "Accuracies run from 0 to 1."
    )
    sections = [*content.sections(report), *_left_out(report)]
    cited = references.cited_in(" ".join([methods, *(n for one in sections for n in one.notes)]))
    notices, title = content.notices(report), ANALYSES[name].title
    return publish(
        Document(name, title, lead, notices, sections, methods, cited, _facts(report)), folder
    )


def publish(document: Document, folder: Path) -> Path:
    """Writes the page, each table as CSV and each figure as SVG. Returns the page's path."""
    name, body = document.name, []
    notice = "\n".join(textwrap.fill(one, NOTICE_WIDTH) for one in document.notices)
    folder.mkdir(parents=True, exist_ok=True)
    for section in document.sections:
        stem = section.name if section.name.startswith(name) else f"{name}-{section.name}"
        stem = re.sub(r"[^a-zA-Z0-9_-]", "-", stem)
        files = {"csv": _csv(section)} | (
            {"svg": drawing.render(section, notice=notice)} if section.draw else {}
        )
        for suffix, data in files.items():
            (folder / f"{stem}.{suffix}").write_bytes(data)
        body.append(_section(section, stem, files))
    page = folder / f"{name}.html"
    page.write_text(_page(document, "\n".join(body)), encoding="utf-8", errors="replace")
    return page


def _left_out(report: Row) -> list[Section]:
    rows = [[row["subject"], row["reason"]] for row in report["excluded"]]
    return [Section("left-out", "Left out", ["Subject", "Reason"], rows)] if rows else []


def _facts(report: Row) -> Row:
    settings = {k: v for k, v in report["settings"].items() if k != "simulate" or v}
    used = (*ANALYSES[report["analysis"]].options, "seed", "shuffle_labels")
    return {
        "analysis": report["analysis"],
        **report.get("source", {}),
        **{key: value for key, value in settings.items() if key in used},
        "bciweb version": report["version"],
        "SHA-256 of the trials": report["data_hash"],
    }


def _page(document: Document, body: str) -> str:
    title = escape(document.title)
    listed = "".join(
        f"<dt>{escape(key.replace('_', ' '))}</dt><dd>{escape(_setting(value))}</dd>"
        for key, value in document.facts.items()
    )
    cited = _paragraphs(document.references, "quiet")
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,"><title>{title}</title><style>{STYLE}</style></head>
<body><main><h1>{title}</h1>
{_paragraphs([document.lead], "quiet")}
{_paragraphs(document.notices, "notice")}
{body}
<h2>Methods</h2><p>{escape(document.methods)}</p>
{cited and f"<h2>References</h2>{cited}"}
<h2>Settings and data</h2><dl>{listed}</dl>
</main></body></html>
"""


def _setting(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        value = ", ".join(map(str, value)) or None
    return "not set" if value is None else str(value)


def _section(section: Section, stem: str, files: dict[str, bytes]) -> str:
    title, figure = escape(section.title), ""
    if "svg" in files:
        source = f"data:image/svg+xml;base64,{b64encode(files['svg']).decode()}"
        figure = f'<img alt="Figure: {title}. The table below has its values." src="{source}">'
    links = " · ".join(f'<a download href="{stem}.{kind}">{kind.upper()}</a>' for kind in files)
    return (
        f"<section><h2>{title}</h2>{figure}{_table(section)}{_paragraphs(section.notes, 'quiet')}"
        f'<p class="quiet files">{links}</p></section>'
    )


def _table(section: Section) -> str:
    numeric = {i for row in section.rows for i, c in enumerate(row) if isinstance(c, int | float)}

    def line(tag: str, cells: Sequence[object]) -> str:
        shown = []
        for i, text in enumerate(map(content.cell_text, cells)):
            is_short = len(text) <= UNBROKEN if tag == "td" else " " not in text
            style = " ".join(["number"] * (i in numeric) + ["short"] * is_short)
            opened = f'{tag} class="{style}"' if style else tag
            shown.append(f"<{opened}>{escape(text)}</{tag}>")
        return f"<tr>{''.join(shown)}</tr>"

    if not section.rows:
        return ""
    table = (
        f'<div class="table" tabindex="0"><table><thead>{line("th", section.columns)}</thead>'
        f"<tbody>{''.join(line('td', row) for row in section.rows)}</tbody></table></div>"
    )
    if len(section.rows) <= OPEN_ROWS:
        return table
    return f"<details><summary>Table of {len(section.rows)} rows</summary>{table}</details>"


def _paragraphs(texts: Iterable[str], style: str) -> str:
    return "".join(f'<p class="{style}">{escape(text)}</p>' for text in texts)


def _csv(section: Section) -> bytes:
    return csv_text([section.columns, *section.rows]).encode("utf-8-sig", "replace")
