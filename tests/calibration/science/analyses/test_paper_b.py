import json
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.stats import ttest_ind
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier
from threadpoolctl import threadpool_limits

from calibration.science.analyses import channels, classifiers, designs, segments
from calibration.science.analyses.parts import Settings
from calibration.science.decoders import PIPELINES
from calibration.science.decoders.classifiers import NAMES, Classifier, fit
from calibration.science.features import imagery
from calibration.science.features.electrodes import position
from calibration.science.people import LabelledTrial, Person, people_in, with_shuffled_labels
from devices.readers import ReadOptions, read_recordings
from devices.signal import Layout, Signal
from studies.errors import InputError

THEIRS = {
    "lda": LinearDiscriminantAnalysis(),
    "svm": make_pipeline(StandardScaler(), SVC()),
    "cart": DecisionTreeClassifier(min_samples_leaf=3, random_state=0),
    "knn": make_pipeline(StandardScaler(), KNeighborsClassifier(3)),
}
FEW = Settings(repeats=2)


@pytest.fixture(autouse=True, scope="module")
def lean():
    """One thread, as in a real run, and no tangent space but in its own test."""
    with threadpool_limits(1), pytest.MonkeyPatch.context() as patch:
        patch.setattr(designs, "has_pyriemann", lambda: False)
        yield


def person(seed, trials=20, names=("C3", "C4", "Pz", "Aux"), tasks="ab", rhythm=0.6, whole=True):
    """Simulated: the second task has a 10 Hz rhythm on the second channel."""
    rng = np.random.default_rng(seed)
    made = []
    for i in range(trials):
        for task in tasks:
            values = rng.normal(size=(250, len(names)))
            values[:, 1] += rhythm * (task == tasks[1]) * np.sin(np.arange(250) * 0.2 * np.pi)
            signal = Signal.clean(Layout(100, names, "uV"), values)
            made.append(LabelledTrial(task, f"{task}{i if whole else ''}", signal))
    return Person(f"s{seed}", tuple(tasks), tuple(made))


def run(analysis, people, settings=FEW):
    pool = {p.subject: analysis.share(p, settings) for p in people}
    rows = [analysis.row(p, settings, pool) for p in people]
    report = {"subjects": rows, "summary": analysis.summary(rows, settings)}
    return json.loads(json.dumps(report, allow_nan=False))


def largest(design):
    """The four means at the largest size, without the smaller sizes' cost."""
    splits = [design.split(design.sizes[-1], repeat) for repeat in design.draws(design.sizes[-1])]
    scores = [[s(test) for s in designs.fitted(train, design.p).values()] for train, test in splits]
    return np.mean(scores, axis=0)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("shape", [(15, 40), (61, 5)])
def test_a_stored_classifier_predicts_what_scikit_learn_does(name, shape):
    rng = np.random.default_rng(0)
    labels = np.arange(shape[0]) % 3 == 0
    scale = rng.uniform(0.1, 9, shape[1])
    train = (rng.normal(size=shape) + 0.6 * labels[:, None]) * scale
    test = (rng.normal(size=(300, shape[1])) + 0.3) * scale
    ours = Classifier.from_json(json.loads(json.dumps(fit(name, train, labels).to_json())))
    assert (ours.decide(test) > 0).tolist() == THEIRS[name].fit(train, labels).predict(
        test
    ).tolist()


def test_selection_is_scipys_welch_test_and_keeps_the_best_if_none_passes():
    features, labels = np.random.default_rng(0).normal(size=(21, 200)), np.arange(21) < 8
    p = ttest_ind(features[labels], features[~labels], equal_var=False).pvalue
    assert imagery.select(features, labels, 0.05).tolist() == np.flatnonzero(p < 0.05).tolist()
    assert imagery.select(features, labels, 1e-12).tolist() == [p.argmin()]


def test_a_segment_is_seconds_one_to_three_and_a_half():
    trial = Signal.clean(Layout(100, ("C3",), "uV"), np.arange(400.0)[:, None]).moved_to(70)
    assert imagery.segment_of(trial).values[[0, -1], 0].tolist() == [100, 349]
    assert len(imagery.segment_of(trial.cut(70, 320))) == 250
    with pytest.raises(InputError, match="shorter"):
        imagery.segment_of(trial.cut(70, 300))


@pytest.mark.parametrize(
    ("runs", "expected"),
    [((6, 10, 14), (0.77, 0.76, 0.77, 0.77)), ((4, 8, 12), (0.49, 0.49, 0.50, 0.48))],
)
def test_specific_scores_match_the_reference_values(data, runs, expected):
    options = ReadOptions(tasks=("T1", "T2"))
    files = [data / "motor-imagery" / f"S001R{number:02}.edf" for number in runs]
    recordings = [replace(r, subject="001") for f in files for r in read_recordings(f, options)]
    (subject,) = people_in(recordings, PIPELINES["default"])
    own = classifiers.share(subject, Settings())
    assert own["peaks"].shape == (45, 20, 8)
    assert largest(designs.specific("001", own, Settings())) == pytest.approx(expected, abs=0.05)


def test_independent_scores_match_the_reference_values(data):
    options = ReadOptions(pattern="Subject{subject}_{task}.edf", segment_s=2.5)
    people = people_in(read_recordings(data / "arithmetic", options), PIPELINES["default"])
    pool = {p.subject: classifiers.share(p, FEW) for p in people}
    scores = []
    for subject, own in pool.items():
        assert "cannot tell task from recording" in designs.specific(subject, own, FEW)
        others = segments.others_of(subject, own, FEW, pool)
        scores.append(largest(designs.independent(subject, own, others, FEW)))
    assert np.mean(scores, axis=0) == pytest.approx((0.63, 0.61, 0.60, 0.57), abs=0.05)


def test_shuffled_labels_give_chance_for_every_classifier_and_the_hybrid():
    people = [with_shuffled_labels(person(seed), 1) for seed in range(8)]
    summary = run(classifiers, people)["summary"]
    scores = [*summary["specific"].values(), *summary["independent"].values()]
    assert [*scores, summary["hybrid"]["accuracy"]] == pytest.approx([0.5] * 9, abs=0.09)
    assert summary["hybrid"]["helps"] is False


def test_shuffled_labels_give_chance_for_the_searched_electrodes():
    people = [with_shuffled_labels(person(seed), 1) for seed in range(10)]
    searched = run(channels, people, Settings())["summary"]["searched"]
    assert searched["accuracy"] == pytest.approx(0.5, abs=0.07)


def test_pieces_of_a_trial_stay_on_one_side():
    own = classifiers.share(person(0), FEW)
    own["group"] = np.arange(40) // 8 * 2 + own["is_second"]
    train, test = designs.specific("s0", own, FEW).split(20, 0)
    assert len(train["group"]) == 20
    assert not set(train["group"]) & set(test["group"])


def test_the_hybrid_keeps_an_own_model_for_someone_unlike_the_pool():
    report = run(classifiers, [person(0, tasks="ba", rhythm=2), person(1), person(2)])
    unlike = report["subjects"][0]
    assert unlike["independent"]["lda"] < 0.2
    assert unlike["hybrid"]["accuracy"] > 0.9


def test_one_recording_a_task_gives_null_and_the_pooled_split_is_labelled():
    settings = replace(FEW, pooled_split=True)
    people = [person(seed, whole=False) for seed in range(3)]
    report = run(classifiers, people, settings)
    assert report["summary"]["specific"] is None
    assert report["summary"]["independent"]["lda"] > 0.8
    scores = classifiers.sections(report)[0]
    assert "cannot tell task from recording" in scores.notes[0]
    assert "inflated" in scores.rows[-1][0]
    pool = {p.subject: classifiers.share(p, settings) for p in people}
    first = report["subjects"][0]
    assert classifiers.chance(people[0], settings, pool) == classifiers.held_out(first)


def test_only_people_with_the_same_attribute_and_channels_are_pooled():
    people = [person(0), person(1), person(2), person(3, names=("F3", "F4"))]
    people = [replace(p, attributes={"hand": h}) for p, h in zip(people, "LLRL", strict=True)]
    rows = run(classifiers, people, replace(FEW, pool_by="hand"))["subjects"]
    assert rows[0]["sizes"]["independent"] == 40
    assert "same hand" in rows[2]["reasons"]["independent"]
    assert "same channels" in rows[3]["reasons"]["independent"]


@pytest.mark.parametrize("analysis", [classifiers, channels])
@pytest.mark.parametrize(
    ("made", "message"), [({"tasks": "abc"}, "--tasks"), ({"trials": 3}, "too few trials")]
)
def test_data_that_cannot_be_analysed_gets_a_reason(analysis, made, message):
    with pytest.raises(InputError, match=message):
        run(analysis, [person(0, **made)])


def test_the_tangent_space_finds_a_rhythm_and_is_at_chance_without_one(monkeypatch):
    pytest.importorskip("pyriemann")
    monkeypatch.setattr(designs, "has_pyriemann", lambda: True)
    for rhythm, expected in (2, 1.0), (0, 0.5):
        summary = run(classifiers, [person(0, 60, rhythm=rhythm)])["summary"]
        assert summary["tangent"]["specific"]["accuracy"] == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("whole", [True, False])
def test_the_search_finds_the_electrode_that_carries_the_task(whole):
    report = run(channels, [person(seed, whole=whole) for seed in range(3)], Settings())
    assert report["summary"]["electrodes"]["C4"]["chosen"] == 1
    assert report["summary"]["by_count"]["1"]["accuracy"] > 0.85
    sections = {section.name: section for section in channels.sections(report)}
    assert [row[0] for row in sections["unplaced"].rows] == ["Aux"]
    sections["head-map"].draw(figure := Figure())
    assert {text.get_text() for text in figure.axes[0].texts} == {"C3", "C4", "Pz"}


def test_electrode_positions_agree_with_mnes():
    from mne.channels import make_standard_montage

    theirs = make_standard_montage("easycap-M1").get_positions()["ch_pos"]
    placed = [name for name in theirs if position(name)]
    assert len(placed) > 64
    for name in placed:
        x, y, z = theirs[name]
        radius = np.arctan2(np.hypot(x, y), z) / np.radians(92)
        angle = np.arctan2(y, x)
        flat = radius * np.cos(angle), radius * np.sin(angle)
        assert position(name) == pytest.approx(flat, abs=0.12), name
