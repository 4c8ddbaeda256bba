"""The flow of participants, as a CONSORT-style diagram and its tables."""

import textwrap
from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from calibration.enrolment.flow import AT_A_VISIT, SPLITS, STAGES, Course, Flow
from calibration.science.analyses.parts import Section
from calibration.science.analyses.report.drawing import INK
from calibration.science.analyses.report.marks import short
from studies.models import Site

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

# In inches. Heights are counted in lines of text.
COLUMN, LINE = 3.0, 0.19
GAP_LINES, LETTERS = 1.5, 44
SITES_NAMED = 6


class Box(NamedTuple):
    heading: str
    lines: list[str]
    # It holds those who go no further.
    is_aside: bool = False

    @property
    def height(self) -> float:
        return len(self.lines) + 1.8


def count(courses: Iterable[Course], stage: str) -> int:
    return sum(stage in course.stages for course in courses)


def arm_name(flow: Flow, arm: str) -> str:
    return arm or ("Not allocated" if len(flow.arms) > 1 else "Not randomised")


def sections(flow: Flow) -> list[Section]:
    arms = {arm: [c for c in flow.courses if c.arm == arm] for arm in flow.arms}
    sites = {site: [c for c in flow.courses if c.site == site] for site in flow.sites}
    groups = [("All", flow.courses)]
    groups += [(arm_name(flow, arm), theirs) for arm, theirs in arms.items() if len(arms) > 1]
    groups += [(site.name, theirs) for site, theirs in sites.items() if len(sites) > 1]
    rows = [
        [f"{visit}: {words.lower()}" if visit else words, *(count(g, stage) for _, g in groups)]
        for stage, (words, visit) in flow.stages.items()
        if count(flow.courses, stage) or stage in SPLITS
    ]
    top = Box(f"Enrolled: {len(flow.courses)}", _at_sites(flow, flow.courses))
    columns = [_boxes(flow, arm, theirs) for arm, theirs in arms.items()]
    heights = [
        max(box.height for box in row if box) for row in zip(*columns, strict=True) if any(row)
    ]
    size = (
        max(COLUMN * len(columns), 7),
        LINE * (top.height + sum(heights) + GAP_LINES * len(heights)) + 0.7,
    )
    notes = [
        "Each person counts once, at the site that enrolled them first. Someone who withdrew "
        "counts only as that, since their sessions are erased. Empty stages are left out."
    ]
    if flow.stand_ins_left_out:
        notes.append(
            f"Simulated or replayed sessions that are left out: {flow.stand_ins_left_out}."
        )
    names = ["Stage", *(name for name, _ in groups)]
    return [
        Section(
            "flow", "Flow of participants", names, rows, notes, partial(_draw, top, columns), size
        ),
        _by_site(flow, sites),
    ]


def _by_site(flow: Flow, sites: dict[Site, list[Course]]) -> Section:
    stages = ("enrolled", "withdrawn", "began", "analysed")
    rows: list[list[object]] = []
    for site, theirs in sites.items():
        whole = "All" if len(flow.arms) > 1 else arm_name(flow, flow.arms[0])
        rows.append([site.name, whole, site.target, *(count(theirs, stage) for stage in stages)])
        for arm in flow.arms if len(flow.arms) > 1 else ():
            if in_arm := [course for course in theirs if course.arm == arm]:
                rows.append(
                    [site.name, arm_name(flow, arm), None, *(count(in_arm, s) for s in stages)]
                )
    columns = ["Site", "Arm", "Target", *(STAGES[stage] for stage in stages)]
    return Section("enrolment", "Enrolment by site and arm", columns, rows)


def _at_sites(flow: Flow, courses: list[Course]) -> list[str]:
    if not 1 < len(flow.sites) <= SITES_NAMED:
        return []
    counts = {site: sum(course.site == site for course in courses) for site in flow.sites}
    return [f"{short(site.name, 30)}: {n}" for site, n in counts.items() if n]


def _boxes(flow: Flow, arm: str, courses: list[Course]) -> list[Box | None]:
    """One arm, from top to bottom. All arms have the same rows."""

    def lines(words: dict[str, str]) -> list[str]:
        counted = (f"{text}: {n}" for stage, text in words.items() if (n := count(courses, stage)))
        return [part for line in counted for part in textwrap.wrap(line, LETTERS)]

    def split(whole: str) -> list[Box | None]:
        *others, rest = SPLITS[whole]
        gone = count(courses, whole) - count(courses, rest)
        heading = {"began": "Did not begin", "analysed": "Not analysed"}[rest]
        aside = Box(f"{heading}: {gone}", lines({s: STAGES[s] for s in others}), is_aside=True)
        within = SPLITS[rest] if rest == "analysed" else ["stopped_later"]
        main = Box(f"{STAGES[rest]}: {count(courses, rest)}", lines({s: STAGES[s] for s in within}))
        return [aside if gone else None, main if count(courses, whole) else None]

    title = f"Allocated to {arm}" if arm else arm_name(flow, arm)
    first = Box(f"{title}: {len(courses)}", _at_sites(flow, courses)) if flow.arms != [""] else None
    found = [first, *split("enrolled"), *split("began")]
    for number, visit in enumerate(flow.visits[1:], 2):
        words = {f"visit_{number}_{stage}": text for stage, text in AT_A_VISIT.items()}
        came = count(courses, attended := next(iter(words)))
        del words[attended]
        box = Box(
            f"{short(visit.name, 18)}: {came} of {count(courses, 'analysed')} attended",
            lines(words),
        )
        found.append(box if count(courses, "analysed") else None)
    return found


def _draw(top: Box, columns: list[list[Box | None]], figure: "SubFigure") -> None:
    from matplotlib.patches import Rectangle  # slow to import

    axes = figure.subplots()
    axes.set_axis_off()

    def put(box: Box, left: float, y: float, width: float) -> None:
        colour = "#f3f3f3" if box.is_aside else "#e6f1f8"
        axes.add_patch(Rectangle((left, y), width, box.height, fc=colour, ec=INK, lw=0.7))
        for number, text in enumerate([box.heading, *box.lines]):
            weight = "normal" if number else "bold"
            axes.text(left + 0.03, y + 0.95 + number, text, va="center", size=8.5, weight=weight)

    def arrow(start: tuple[float, float], end: tuple[float, float]) -> None:
        style = {"arrowstyle": "-|>", "color": INK, "lw": 0.7, "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", end, start, arrowprops=style)

    middle, stem = (len(columns) - 1) / 2, 0.1
    put(top, middle, 0, 0.94)
    y = fork = top.height + GAP_LINES / 2 * (len(columns) > 1)
    axes.plot([middle + stem] * 2, [top.height, fork], color=INK, lw=0.7)
    axes.plot([stem, len(columns) - 1 + stem], [fork] * 2, color=INK, lw=0.7)
    ends = [fork] * len(columns)
    for row in (row for row in zip(*columns, strict=True) if any(row)):
        y += GAP_LINES
        for x, box in enumerate(row):
            if box and box.is_aside:
                put(box, x + 0.2, y, 0.74)
                arrow((x + stem, y + 0.95), (x + 0.2, y + 0.95))
            elif box:
                put(box, x, y, 0.94)
                arrow((x + stem, ends[x]), (x + stem, y))
                ends[x] = y + box.height
        y += max(box.height for box in row if box)
    spare = max(0, 7 / COLUMN - len(columns)) / 2
    axes.set(xlim=(-0.02 - spare, len(columns) - 0.04 + spare), ylim=(y + 0.2, -0.2))
