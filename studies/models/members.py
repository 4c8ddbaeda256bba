from django.conf import settings
from django.db import models

from studies.models.places import Site, StudyRow


class Role(models.TextChoices):
    OWNER = "owner"
    COORDINATOR = "coordinator"
    ANALYST = "analyst"
    STATION = "station"


class Membership(StudyRow):
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE)
    role = models.CharField(max_length=12, choices=Role)
    all_sites = models.BooleanField(default=True)
    sites = models.ManyToManyField(Site, blank=True, help_text="Used unless all sites are ticked.")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["study", "user"], name="one_membership")]

    def __str__(self) -> str:
        return f"{self.user} in {self.study}"
