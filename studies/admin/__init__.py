from studies.admin import audit, consent, members

__all__ = ["audit", "consent", "members"]
