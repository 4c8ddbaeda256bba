"""Four classifiers, trained on a person's own trials or on other people's (Ghane et al.)."""

from collections import Counter
from collections.abc import Sequence
from statistics import fmean, pstdev

from calibration.science.analyses import designs, segments
from calibration.science.analyses.classifier_report import methods as methods
from calibration.science.analyses.classifier_report import sections as sections
from calibration.science.analyses.designs import Design, Scorer
from calibration.science.analyses.parts import Row, Settings, Shared, SharedBySubject
from calibration.science.analyses.statistics import interval, mean, paired
from calibration.science.decoders.classifiers import NAMES
from calibration.science.people import Person
from studies.errors import InputError

DESIGNS = ("specific", "independent", "pooled_split")
# These two cost several fits a draw, so they take only the first draws of the largest size.
HYBRID_DRAWS = 30
TANGENT_DRAWS = {"specific": 20, "independent": 2}


def share(person: Person, settings: Settings) -> Shared:
    """The person's segments on the channels of `imagery.channels_in`, for others to train on."""
    return segments.arrays_of(person, settings)


def row(person: Person, settings: Settings, pool: SharedBySubject) -> Row:
    """Each classifier's balanced accuracy by design and training size, and the hybrid's."""
    own = pool.get(person.subject) or share(person, settings)
    usable, reasons = _designs(person.subject, own, settings, pool)
    curves: Row = {}
    models: dict[str, list[dict[str, Scorer]]] = {}
    for name, design in usable.items():
        curves[name], models[name] = _curve(design)
    largest = {name: curves[name][str(design.sizes[-1])] for name, design in usable.items()}
    return {
        "subject": person.subject,
        "pair": own["tasks"].tolist(),
        "channels": own["labels"].tolist(),
        "segments": len(own["peaks"]),
        "trials_left_out": person.left_out + len(person.trials) - len(own["peaks"]),
        **{d: {n: largest[d][n]["mean"] for n in NAMES} if d in usable else None for d in DESIGNS},
        "sizes": {name: design.sizes[-1] for name, design in usable.items()},
        "repeats": {name: len(d.draws(d.sizes[-1])) for name, d in usable.items()},
        "reasons": reasons,
        "by_size": curves,
        "hybrid": _hybrid(person.subject, usable, models, settings),
        "tangent": {
            name: _tangent(design, models[name][: TANGENT_DRAWS[name]])
            for name, design in usable.items()
            if name in TANGENT_DRAWS and designs.has_pyriemann()
        },
    }


def held_out(row: Row) -> float | None:
    """LDA at the largest size: on their own trials where that is possible, else on others'."""
    return float((row["specific"] or row["independent"])["lda"])


def chance(person: Person, settings: Settings, pool: SharedBySubject) -> float:
    """What `held_out` gives, from LDA at the largest training size with no other fit."""
    own = pool.get(person.subject) or share(person, settings)
    design = next(iter(_designs(person.subject, own, settings, pool)[0].values()))
    splits = (design.split(design.sizes[-1], repeat) for repeat in design.draws(design.sizes[-1]))
    return fmean(designs.fitted(train, design.p, ["lda"])["lda"](test) for train, test in splits)


def _designs(
    subject: str, own: Shared, settings: Settings, pool: SharedBySubject
) -> tuple[dict[str, Design], dict[str, str]]:
    """Those that the data allows, and the reason against each of the rest."""
    found = {"specific": designs.specific(subject, own, settings)}
    others = segments.others_of(subject, own, settings, pool)
    for name, make in ("independent", designs.independent), ("pooled_split", designs.pooled_split):
        if name == "independent" or settings.pooled_split:
            found[name] = (
                others if isinstance(others, str) else make(subject, own, others, settings)
            )
    usable = {name: design for name, design in found.items() if isinstance(design, Design)}
    if not usable:
        raise InputError(f"{found['specific']}; and {found['independent']}")
    return usable, {name: reason for name, reason in found.items() if isinstance(reason, str)}


def _curve(design: Design) -> tuple[Row, list[dict[str, Scorer]]]:
    """Mean and spread over the repeats at each size, and the first models of the largest size."""
    curve: Row = {}
    kept = []
    for size in design.sizes:
        scores: dict[str, list[float]] = {name: [] for name in NAMES}
        for repeat in design.draws(size):
            train, test = design.split(size, repeat)
            models = designs.fitted(train, design.p)
            for name, score in models.items():
                scores[name].append(score(test))
            if size == design.sizes[-1] and repeat < HYBRID_DRAWS:
                kept.append(models)
        curve[str(size)] = {n: {"mean": fmean(s), "sd": pstdev(s)} for n, s in scores.items()}
    return curve, kept


def _hybrid(
    subject: str,
    usable: dict[str, Design],
    models: dict[str, list[dict[str, Scorer]]],
    settings: Settings,
) -> Row | None:
    """Chooses a model inside each training set. All candidates then face the same test set."""
    home = next(iter(usable))
    design = usable[home]
    tests, picks, picks_at_home = [], [], []
    for repeat, fitted in enumerate(models[home]):
        train, test = design.split(design.sizes[-1], repeat)
        rng = segments.generator(settings, subject, "hybrid", repeat)
        inner = {f"{home} {n}": s for n, s in designs.cross_validated(train, design.p, rng).items()}
        if not inner:
            continue
        picks_at_home.append(max(inner, key=inner.__getitem__))
        candidates = {f"{home} {name}": score for name, score in fitted.items()}
        if home == "specific" and (pooled := models.get("independent")):
            # A pooled model has not seen this person, so their training trials are a fair test.
            for name, score in pooled[repeat % len(pooled)].items():
                candidates[f"independent {name}"] = score
                inner[f"independent {name}"] = score(train)
        picks.append(max(inner, key=inner.__getitem__))
        tests.append({name: score(test) for name, score in candidates.items()})
    if not tests:
        return None
    return {
        "accuracy": fmean(test[pick] for test, pick in zip(tests, picks, strict=True)),
        "classifier_only": fmean(t[pick] for t, pick in zip(tests, picks_at_home, strict=True)),
        "fixed": {name: fmean(test[name] for test in tests) for name in tests[0]},
        "chosen": {name: count / len(picks) for name, count in Counter(picks).most_common()},
    }


def _tangent(design: Design, models: Sequence[dict[str, Scorer]]) -> Row:
    splits = [design.split(design.sizes[-1], repeat) for repeat in range(len(models))]
    return {
        "accuracy": fmean(designs.tangent_space(*split) for split in splits),
        "lda": fmean(model["lda"](test) for model, (_, test) in zip(models, splits, strict=True)),
    }


def summary(rows: Sequence[Row], settings: Settings) -> Row:
    """Means and 95% intervals over people for each design and classifier, and paired tests."""
    scores = {d: {n: [row[d][n] for row in rows if row[d]] for n in NAMES} for d in DESIGNS}
    scores = {design: values for design, values in scores.items() if values["lda"]}
    reasons = {d: sorted({r["reasons"][d] for r in rows if d in r["reasons"]}) for d in DESIGNS}
    tangent = {d: [row["tangent"][d] for row in rows if d in row["tangent"]] for d in TANGENT_DRAWS}
    both = [row for row in rows if row["specific"] and row["independent"]]
    return {
        **{d: {n: mean(scores[d][n]) for n in NAMES} if d in scores else None for d in DESIGNS},
        "intervals": {d: {n: interval(scores[d][n]) for n in NAMES} for d in scores},
        "reasons": {design: "; ".join(found) for design, found in reasons.items() if found},
        "by_size": {d: _over_people([row["by_size"][d] for row in rows if row[d]]) for d in scores},
        "specific_less_independent": {
            n: paired([r["specific"][n] for r in both], [r["independent"][n] for r in both])
            for n in NAMES
        },
        "hybrid": _hybrid_summary([row["hybrid"] for row in rows if row["hybrid"]]),
        "tangent": {
            design: _against([(person["accuracy"], person["lda"]) for person in people])
            for design, people in tangent.items()
            if people
        },
        "pool_by": settings.pool_by,
    }


def _over_people(curves: Sequence[Row]) -> Row:
    found: Row = {}
    for size in sorted({size for curve in curves for size in curve}, key=int):
        points = [curve[size] for curve in curves if size in curve]
        found[size] = {"people": len(points)} | {
            name: {
                "mean": fmean(means := [point[name]["mean"] for point in points]),
                "sd_people": pstdev(means) if len(means) > 1 else None,
                "sd_repeats": fmean(point[name]["sd"] for point in points),
            }
            for name in NAMES
        }
    return found


def _against(pairs: Sequence[tuple[float, float]]) -> Row:
    ours, theirs = zip(*pairs, strict=True)
    return {"accuracy": fmean(ours), "other": fmean(theirs), "test": paired(ours, theirs)}


def _hybrid_summary(people: Sequence[Row]) -> Row | None:
    if not people:
        return None
    against = {
        name: _against([(p["accuracy"], p["fixed"][name]) for p in people if name in p["fixed"]])
        for name in dict.fromkeys(name for person in people for name in person["fixed"])
    }
    tests = [comparison["test"] for comparison in against.values()]
    return {
        "accuracy": fmean(person["accuracy"] for person in people),
        "classifier_only": fmean(person["classifier_only"] for person in people),
        "against": against,
        # It has to beat every fixed choice, so the several tests need no correction.
        "helps": all(t["interval"][0] > 0 for t in tests) if all(tests) else None,
    }
