"""Getting Django and the database ready for a command."""

import django
from django.conf import settings
from django.core.management import call_command
from django.db import DatabaseError

from studies.errors import InputError


def open_database() -> None:
    django.setup()
    try:
        call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
    except DatabaseError as error:
        raise InputError(f"Cannot open the database in {settings.DATA_DIR}: {error}.") from error
