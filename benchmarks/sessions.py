"""Sessions in a temporary database, with no server."""

import os
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from bciweb.installation import open_database
from devices.simulator import population


@contextmanager
def site(study: str) -> Iterator[Any]:
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    open_database()
    from studies.access import everywhere, study_scope
    from tests.world import new_study

    with everywhere():
        made, here = new_study(study, "here")
    with study_scope(made):
        yield here


def timed_steps(site: Any, person: int) -> Iterator[tuple[float, int]]:
    """For each trial: CPU ms from its end to the next step, and the tasks so far."""
    from tests.driving import Driver
    from tests.world import new_session

    driver = Driver(
        new_session(site, secrets.token_hex(4), seed=person), population.draw, seed=person
    )
    while (session := driver.session).state == "running":
        driver.send(driver.begin())
        began = time.process_time()
        driver.end()
        elapsed_ms = 1000 * (time.process_time() - began)
        yield elapsed_ms, len(set(session.trials.values_list("task", flat=True)))
