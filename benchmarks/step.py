"""From a trial's end to the next step, in the database, once all 21 pairs are in play."""

import os
import time
from statistics import median

from bciweb.installation import open_database

# Simulated people with no task effect, who go through all seven tasks.
PEOPLE = (4, 9, 10)


def run() -> dict[str, object]:
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    open_database()
    from studies.access import everywhere
    from tests.server.conftest import new_session, new_study
    from tests.server.driving import Driver

    times_ms = []
    with everywhere():
        _, site = new_study("step", "here")
        for person in PEOPLE:
            driver = Driver(new_session(site, str(person), seed=person), person)
            while (session := driver.session).state == "running":
                driver.send(driver.begin())
                began = time.perf_counter()
                driver.end()
                elapsed_ms = 1000 * (time.perf_counter() - began)
                if len(set(session.trials.values_list("task", flat=True))) == 7:
                    times_ms.append(elapsed_ms)
    found = {"steps": len(times_ms), "median": median(times_ms), "worst": max(times_ms)}
    return {"step_ms": {name: round(value) for name, value in found.items()}}
