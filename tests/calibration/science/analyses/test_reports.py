"""The runner, the three analyses that replay a switch, and their reports."""

import csv
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import stats

from calibration.science.analyses import protocols, stages, statistics
from calibration.science.analyses.parts import Settings
from calibration.science.analyses.report import content, drawing, page
from calibration.science.features import spectra
from calibration.science.people import LabelledTrial, Person
from devices.signal import Layout, Signal

HOSTILE = "=<img src=x>$\\frac$"


def person(seed, name=None, trials=16):
    """Each task has a tone of its own, and each trial one too, by which a leak would know it."""
    rng, time_s = np.random.default_rng(seed), np.arange(512) / 128
    made = []
    for number in range(2 * trials):
        tones = np.outer(time_s, [(10, 22)[number % 2], rng.uniform(26, 60)])
        values = 9 * np.sin(2 * np.pi * tones).sum(1) + rng.normal(0, 5, len(time_s))
        signal = Signal.clean(Layout(128, ("Fp1",), "uV"), values[:, None])
        made.append(LabelledTrial(("a", HOSTILE)[number % 2], str(number), signal, 4.0 * number))
    return Person(name or f"p{seed}", ("a", HOSTILE), tuple(made))


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    monkeypatch.setattr(stages, "cpu_count", lambda: 1)


@pytest.mark.parametrize(
    ("name", "protocol"), [("pairs", None), ("drift", None), ("calibration", "exhaustive")]
)
def test_shuffled_labels_give_chance_where_true_ones_are_easy(name, protocol):
    settings = Settings("default", protocol=protocol)
    report = stages.analyse(name, [person(seed) for seed in range(12)], settings, True)
    assert report["held_out"]["mean"] > 0.9
    assert report["chance"]["mean"] == pytest.approx(0.5, abs=0.12)


def test_the_result_does_not_depend_on_the_number_of_cores(monkeypatch):
    people = [person(seed, trials=6) for seed in range(3)]
    alone = stages.analyse("pairs", people, Settings())
    monkeypatch.setattr(stages, "cpu_count", lambda: 2)
    assert stages.analyse("pairs", people, Settings()) == alone


def test_the_hash_follows_the_data_and_not_the_settings():
    def hashed(someone, seed):
        return stages.analyse("drift", [someone], Settings(shuffle_labels=seed))["data_hash"]

    assert hashed(person(0), None) == hashed(person(0), 1) != hashed(person(1, "p0"), None)


def test_a_trials_spectra_serve_every_number_of_bins(monkeypatch):
    calls, real = [], spectra.power_spectra
    monkeypatch.setattr(spectra, "power_spectra", lambda *a: calls.append(1) or real(*a))
    settings = Settings("default", protocol="exhaustive", bins=(10, 40))
    row = protocols.row(person(0), settings, {})
    assert len(calls) == 32
    alone = protocols.row(person(0), replace(settings, bins=()), {})
    assert row["bins"]["40"]["exhaustive"] == alone["exhaustive"]


def test_the_paired_test_agrees_with_scipy():
    first, second = np.random.default_rng(0).random((2, 9))
    ours, theirs = statistics.paired(list(first), list(second)), stats.ttest_rel(first, second)
    assert ours["p"] == pytest.approx(theirs.pvalue)
    assert ours["interval"] == pytest.approx(tuple(theirs.confidence_interval()))
    assert ours["effect_size"] == pytest.approx(theirs.statistic / 3)


@pytest.mark.parametrize(
    ("name", "settings"),
    [("pairs", Settings()), ("calibration", Settings("default", bins=(9, 40)))],
)
def test_a_report_keeps_names_as_text_and_says_what_it_rests_on(tmp_path, name, settings):
    people = [person(0, HOSTILE), person(1, "b (replayed)"), Person("empty", (), ())]
    report = stages.analyse(name, people, settings, True)
    html = page.write(report, tmp_path).read_text()
    assert "<img src=x" not in html
    assert "&lt;img src=x" in html
    for text in ("is replayed", "no labelled trial", "other people", report["data_hash"]):
        assert text in html
    assert "Merrill et al. (2015)" in html
    assert "Merrill, N., Maillart, T." in html
    assert not re.search(r"[Pp]aper A|[Tt]he paper", html)
    tables = [path.read_text("utf-8-sig").splitlines() for path in tmp_path.glob("*.csv")]
    cells = {cell for lines in tables for row in csv.reader(lines) for cell in row}
    assert f"'{HOSTILE}" in cells
    assert not any(cell.startswith("=") for cell in cells)
    figures = [ElementTree.parse(path) for path in tmp_path.glob("*.svg")]
    assert len(figures) == html.count('src="data:image/svg+xml') > 1


def test_simulated_people_are_labelled():
    report = stages.analyse("calibration", [3], Settings(simulate=1, protocol="adaptive"))
    assert content.notices(report) == ["These people are simulated."]
    assert content.sections(report)[0].title == "1 simulated people"
    assert "were simulated" in content.methods(report)


def test_a_figure_carries_its_notice_clear_of_its_legend():
    def draw(figure):
        figure.subplots().plot([0, 1], label="line")
        figure.legend(loc="outside upper center")

    report = stages.analyse("pairs", [person(0)], Settings())
    section = replace(content.sections(report)[0], draw=draw)
    texts = ElementTree.fromstring(drawing.render(section, notice="simulated")).iter()
    baseline = {each.text: float(each.get("y")) for each in texts if each.tag.endswith("}text")}
    assert 5 < baseline["simulated"] < baseline["line"] - 9
