from studies.models.audit import AuditEntry
from studies.models.consent import Consent, ConsentRefusal, ConsentText
from studies.models.members import (
    ApiToken,
    Invitation,
    Membership,
    PasswordLink,
    RecoveryCode,
    Role,
)
from studies.models.places import Site, SiteRow, Study, StudyRow
from studies.models.subjects import Correction, Enrolment, JoinLink, Subject

__all__ = [
    "ApiToken",
    "AuditEntry",
    "Consent",
    "ConsentRefusal",
    "ConsentText",
    "Correction",
    "Enrolment",
    "Invitation",
    "JoinLink",
    "Membership",
    "PasswordLink",
    "RecoveryCode",
    "Role",
    "Site",
    "SiteRow",
    "Study",
    "StudyRow",
    "Subject",
]
