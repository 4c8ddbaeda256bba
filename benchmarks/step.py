"""From a trial's end to the next step, in the database, once all 21 pairs are in play."""

from statistics import median, quantiles

from benchmarks import sessions

# Simulated people with no task effect, who go through all seven tasks.
PEOPLE = (4, 9, 10)


def run() -> dict[str, object]:
    with sessions.site("step") as site:
        steps = [step for person in PEOPLE for step in sessions.timed_steps(site, person)]
    times_ms = [ms for ms, tasks in steps if tasks == 7]
    found = {
        "steps": len(times_ms),
        "median": median(times_ms),
        "p95": quantiles(times_ms, n=20)[-1],
    }
    return {"step_ms": {name: round(value) for name, value in found.items()}}
