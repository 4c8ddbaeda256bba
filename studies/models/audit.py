from typing import Any, ClassVar, NoReturn, Self

from django.db import models
from django_scopes import ScopeError, get_scope

from studies import managers
from studies.models.places import Study


class AuditEntry(models.Model):
    """Who did what, and when. It holds a study's settings, but never a participant's data."""

    class Action(models.TextChoices):
        VIEWED = "viewed"
        ADDED = "added"
        CHANGED = "changed"
        EXPORTED = "exported"
        ERASED = "erased"
        ACCOUNT = "account"
        RESTORED = "restored"

    # Empty for what concerns no study, such as a login that belongs to none.
    study = models.ForeignKey(Study, models.PROTECT, null=True)
    at = models.DateTimeField("when", auto_now_add=True, db_index=True)
    actor = models.CharField("who", max_length=300)
    action = models.CharField(max_length=12, choices=Action)
    kind = models.CharField(max_length=60, blank=True)
    row = models.BigIntegerField(null=True)
    what = models.CharField(max_length=200)
    detail = models.TextField(blank=True)

    objects: ClassVar[managers.ByStudy[Self]] = managers.ByStudy()

    class Meta:
        ordering = ["-pk"]
        verbose_name_plural = "audit trail"
        indexes = [models.Index(fields=["kind", "row"])]

    def __str__(self) -> str:
        return f"{self.actor} {self.action} {self.what}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        if not self._state.adding:
            raise TypeError("An audit entry cannot be changed.")
        super().save(*args, **kwargs)

    def delete(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("An audit entry cannot be deleted.")


class _BeyondStudies(models.Manager["UnplacedWithdrawal"]):
    def get_queryset(self) -> "models.QuerySet[UnplacedWithdrawal]":
        if get_scope().get("_enabled", True):
            raise ScopeError("These rows belong to no study, so they are read `everywhere()`.")
        return super().get_queryset()


class UnplacedWithdrawal(models.Model):
    """A withdrawal that a restore left no participant for, as when the backup is older than the
    study. It is kept because the next restore could bring that person back."""

    study_created_at = models.DateTimeField()
    site_slug = models.SlugField(db_index=False)
    code = models.CharField(max_length=40)
    enrolled_at = models.DateTimeField()
    withdrawn_at = models.DateTimeField()

    objects: ClassVar[_BeyondStudies] = _BeyondStudies()

    def __str__(self) -> str:
        return self.code
