"""One job for each person, on all cores. The results do not depend on their number."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from joblib import Parallel, cpu_count, delayed
from threadpoolctl import threadpool_limits

from studies.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")


def each(work: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result | InputError]:
    """In order. A person who cannot be analysed yields the error, and the rest go on."""
    jobs = Parallel(max(1, min(cpu_count(), len(items))), return_as="generator", max_nbytes=None)
    yield from jobs(delayed(attempt)(work, item) for item in items)


def attempt(work: Callable[[Item], Result], item: Item) -> Result | InputError:
    try:
        # Threads would change the order of sums, and with it the last digits.
        with threadpool_limits(1):
            return work(item)
    except InputError as error:
        return error
