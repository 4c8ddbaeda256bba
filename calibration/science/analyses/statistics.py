"""Intervals and comparisons over people. Each person counts once."""

import math
from collections.abc import Iterable, Sequence
from statistics import fmean, stdev
from typing import Any


def mean(values: Iterable[float | None]) -> float | None:
    """The arithmetic mean of the values that are not None, or None if none is left."""
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def interval(values: Iterable[float | None]) -> tuple[float, float] | None:
    """Student's 95% interval of the mean, m ± t(0.975, n - 1) s / √n. None if n < 2."""
    from scipy.special import stdtrit  # slow to import

    known = [value for value in values if value is not None]
    if len(known) < 2:
        return None
    half = float(stdtrit(len(known) - 1, 0.975)) * stdev(known) / math.sqrt(len(known))
    return fmean(known) - half, fmean(known) + half


def paired(first: Sequence[float | None], second: Sequence[float | None]) -> dict[str, Any] | None:
    """`first` less `second`: a two-sided paired t-test, and Cohen's d of the differences."""
    from scipy.special import stdtr

    pairs = zip(first, second, strict=True)
    gains = [a - b for a, b in pairs if a is not None and b is not None]
    if len(gains) < 2:
        return None
    # 0.9 - 0.8 and 0.8 - 0.7 differ by rounding alone, which would give a p near 0.
    spread = stdev(gains)
    size = fmean(gains) / spread if spread > 1e-12 else None
    p = None if size is None else 2 * float(stdtr(len(gains) - 1, -abs(size) * len(gains) ** 0.5))
    found = {"difference": fmean(gains), "interval": interval(gains), "effect_size": size, "p": p}
    return found | {"people": len(gains)}


def over_people(values: Sequence[float | None]) -> dict[str, Any]:
    """The mean, its 95% interval, and the number of people who have a value."""
    people = sum(value is not None for value in values)
    return {"mean": mean(values), "interval": interval(values), "people": people}


def ends(found: Sequence[float] | None) -> Sequence[float | None]:
    """An interval as two cells of a table."""
    return found or (None, None)


PAIRED_COLUMNS = ("People", "Difference", "95% from", "to", "Cohen's d", "p")


def paired_cells(test: dict[str, Any] | None) -> list[object]:
    """A result of `paired` as cells under `PAIRED_COLUMNS`."""
    if test is None:
        return [None] * len(PAIRED_COLUMNS)
    return [test["people"], test["difference"], *test["interval"], test["effect_size"], test["p"]]


def in_words(test: dict[str, Any] | None) -> str:
    """A result of `paired` as a phrase: the difference, its interval, p and Cohen's d."""
    if test is None:
        return "too few people for a paired test"
    text = "{:+.2f} (95% interval {:+.2f} to {:+.2f}".format(test["difference"], *test["interval"])
    if test["p"] is None:
        return f"{text})"
    return f"{text}; paired t-test p = {test['p']:.2g}, Cohen's d = {test['effect_size']:.2f})"
