"""Seeded allocation to protocols, in permuted blocks within each site."""

from collections.abc import Sequence

from django.db.models import Max

from calibration.models import Allocation, StudySettings
from studies.access import find
from studies.models import Site, Subject
from studies.secrets import digest

TIMES_IN_A_BLOCK = 2


def arm_at(position: int, arms: Sequence[str], seed: int, site_slug: str) -> str:
    """A block is shuffled by hashing, so that no library's version can alter a sequence."""
    block, place = divmod(position, len(arms) * TIMES_IN_A_BLOCK)
    slots = enumerate(sorted(arms) * TIMES_IN_A_BLOCK)
    return sorted(slots, key=lambda slot: digest(f"{seed}/{site_slug}/{block}/{slot[0]}"))[place][1]


def protocol_for(subject: Subject, site: Site, settings: StudySettings) -> str:
    """Allocates at first need. The caller holds a lock on the study."""
    # It may have been made at a site outside the current scope.
    if made := find(Allocation, subject=subject):
        return made.protocol
    if not settings.arms:
        return settings.protocol
    scheme = f"{settings.allocation_seed}:{','.join(sorted(settings.arms))}"
    last = Allocation.objects.filter(site=site, scheme=scheme).aggregate(n=Max("position"))["n"]
    position = 0 if last is None else last + 1
    protocol = arm_at(position, settings.arms, settings.allocation_seed, site.slug)
    Allocation.objects.create(
        subject=subject, site=site, protocol=protocol, scheme=scheme, position=position
    )
    return protocol
