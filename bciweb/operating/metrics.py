"""Counts for Prometheus. No label names a study, a site or a person."""

from collections.abc import Iterator, Mapping

from django.conf import settings
from django.db.models import Count
from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from bciweb.operating import broker, health
from calibration.models import Session
from devices.models import Gap
from devices.streams import load
from devices.wire import GapKind
from studies.access import everywhere


def exposition() -> bytes:
    registry = CollectorRegistry()
    registry.register(_Now())
    ProcessCollector(registry=registry)
    with everywhere():
        return generate_latest(registry)


class _Now(Collector):
    def collect(self) -> Iterator[Metric]:
        yield from _of_this_process()
        # What can still be measured matters most while something else is down.
        checks = health.checks()
        yield _gauges("bciweb_ready", "1 if the readiness check passes", "check", checks)
        if checks["migrations"]:
            yield from _of_the_database()
        if checks.get("redis", True):
            yield _gauges("bciweb_queue_depth", "Tasks that wait", "queue", broker.depths())


def _of_this_process() -> Iterator[Metric]:
    yield GaugeMetricFamily("bciweb_senders", "Headsets that send here", load.now.senders)
    yield GaugeMetricFamily("bciweb_senders_limit", "The most it takes", settings.MAX_HEADSETS)
    yield GaugeMetricFamily("bciweb_lag_seconds", "From arrival to storage", load.lag_s())
    yield CounterMetricFamily("bciweb_frames", "Frames stored by this process", load.now.frames)


def _of_the_database() -> Iterator[Metric]:
    states = dict(Session.objects.order_by().values_list("state").annotate(n=Count("*")))
    sessions = {state: states.get(state, 0) for state in Session.State.values}
    yield _gauges("bciweb_sessions", "Stored sessions", "state", sessions)

    # Indexes lead to these, so the cost does not grow with the finished sessions.
    streams = Session.objects.filter(state__in=Session.UNDER_WAY).values("feed__stream")
    found = Gap.objects.filter(stream__in=streams).order_by()
    kinds = dict(found.values_list("kind").annotate(n=Count("*")))
    gaps = {kind.name.lower(): kinds.get(kind, 0) for kind in GapKind if kind != GapKind.NONE}
    yield _gauges("bciweb_gaps", "Gaps in running and paused sessions", "kind", gaps)


def _gauges(name: str, meaning: str, label: str, values: Mapping[str, float]) -> Metric:
    family = GaugeMetricFamily(name, meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family
