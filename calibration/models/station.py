from django.conf import settings
from django.db import models

from calibration.models.record import Session
from studies.models import SiteRow


class StationVisit(SiteRow):
    """A link that a station's browser still holds. Retiring the link deletes this row."""

    session = models.OneToOneField(Session, models.CASCADE, related_name="+")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    token_hash = models.CharField(max_length=64)

    def __str__(self) -> str:
        return f"{self.session} at a station"
