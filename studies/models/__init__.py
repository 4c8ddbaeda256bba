from studies.models.audit import AuditEntry
from studies.models.consent import Consent, ConsentText
from studies.models.members import Invitation, Membership, PasswordLink, RecoveryCode, Role
from studies.models.places import Site, SiteRow, Study, StudyRow
from studies.models.subjects import Enrolment, JoinLink, Subject

__all__ = [
    "AuditEntry",
    "Consent",
    "ConsentText",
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
