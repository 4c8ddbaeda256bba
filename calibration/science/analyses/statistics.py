"""Intervals and comparisons over people. Each person counts once."""

import math
from collections.abc import Iterable, Sequence
from statistics import fmean, stdev
from typing import Any


def mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def interval(values: Iterable[float | None]) -> tuple[float, float] | None:
    """Student's 95% interval of the mean. None for fewer than two people."""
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
    size = fmean(gains) / stdev(gains) if stdev(gains) else None
    p = None if size is None else 2 * float(stdtr(len(gains) - 1, -abs(size) * len(gains) ** 0.5))
    found = {"difference": fmean(gains), "interval": interval(gains), "effect_size": size, "p": p}
    return found | {"people": len(gains)}
