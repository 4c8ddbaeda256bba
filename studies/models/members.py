from typing import Any

from django.conf import settings
from django.db import models
from django.db.models.signals import post_save
from django.dispatch import receiver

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


class Invitation(StudyRow):
    """A membership on offer to whoever holds the link. Accepting it deletes it."""

    name = models.CharField(max_length=150)
    role = models.CharField(max_length=12, choices=Role)
    all_sites = models.BooleanField()
    sites = models.ManyToManyField(Site, blank=True)
    token_hash = models.CharField(max_length=64, unique=True)
    expires_at = models.DateTimeField()
    issued_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")

    def __str__(self) -> str:
        return f"{self.name} to {self.study}"


class PasswordLink(models.Model):
    """Sets one login's password. With no login, it creates the installation's first owner."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, null=True)
    token_hash = models.CharField(max_length=64, unique=True)
    created_at = models.DateTimeField(auto_now_add=True)
    expires_at = models.DateTimeField()
    # Empty if it was asked for on the login page.
    issued_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.CASCADE, null=True, related_name="+"
    )

    def __str__(self) -> str:
        return f"Password link for {self.user or 'the first owner'}"


class RecoveryCode(models.Model):
    """Stands in once for an authenticator app. django-otp's own are stored in the clear."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE)
    code_hash = models.CharField(max_length=64)

    def __str__(self) -> str:
        return f"Recovery code of {self.user}"


class ApiToken(models.Model):
    """Lets a program act as one login, with whatever rights that login has at the time."""

    PREFIX = "bciweb_"  # so that a log, or a scanner for secrets, can recognise one

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    name = models.CharField(max_length=60)
    token_hash = models.CharField(max_length=64, unique=True)
    read_only = models.BooleanField(default=True)
    created_at = models.DateTimeField(auto_now_add=True)
    used_on = models.DateField(null=True)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.name


@receiver(post_save, sender=settings.AUTH_USER_MODEL)
def _end_tokens(instance: Any, **_: Any) -> None:
    """Deleted, so that activating the login again does not bring them back."""
    if not instance.is_active:
        ApiToken.objects.filter(user=instance).delete()
