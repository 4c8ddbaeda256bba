import time
import timeit
from collections.abc import Callable


def best_ms(work: Callable[[], object], runs: int, calls: int = 1) -> float:
    """CPU time, so that whatever else the machine does counts for little."""
    return (
        1000 * min(timeit.repeat(work, timer=time.process_time, repeat=runs, number=calls)) / calls
    )
