import time

from django.db import migrations
from django.utils import timezone

UNFINISHED = ("waiting", "running", "paused")
LONGEST_RECORDING_MS = 48 * 3600 * 1000


def end_forgotten_feeds(apps, schema_editor):
    """Until now only Stop ended a feed, and a feed needed no page."""
    feeds = apps.get_model("devices", "Feed")._base_manager.filter(closed=False)
    sessions = apps.get_model("calibration", "Session")._base_manager
    sessions.filter(study__state="closed", state__in=UNFINISHED).update(
        state="stopped", finished_at=timezone.now()
    )
    feeds.filter(study__state="closed").update(closed=True, ending="study_closed")
    feeds.filter(session__finished_at__isnull=False).exclude(
        session__state="calibrated", session__model__isnull=False
    ).update(closed=True, ending="result")
    feeds.filter(session__kind="open", session__state="running").update(
        takes_until_ms=time.time() * 1000 + LONGEST_RECORDING_MS
    )


class Migration(migrations.Migration):
    dependencies = [("calibration", "0001_initial"), ("devices", "0002_life_cycle")]

    operations = [migrations.RunPython(end_forgotten_feeds, migrations.RunPython.noop)]
