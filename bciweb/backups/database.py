"""All that a backup or a restore does differently on SQLite and on PostgreSQL."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.apps import apps
from django.db import connection, models, transaction

from bciweb.backups.rows import Model
from studies import write_ahead

# A server that was only started has rows in these.
_FILLED_AT_START = {
    "auth_permission",
    "django_content_type",
    "django_migrations",
    "django_session",
    "studies_passwordlink",
}


@contextmanager
def snapshot() -> Iterator[None]:
    """Every query inside sees the database as the first one did, and no writer waits."""
    if connection.vendor == "sqlite":
        # Our `atomic` begins with IMMEDIATE, which would take the write lock.
        _execute("BEGIN DEFERRED")
        try:
            yield
        finally:
            connection.connection.rollback()
    else:
        with transaction.atomic():
            _execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            yield


@contextmanager
def all_or_nothing() -> Iterator[None]:
    """One transaction, in which tables may change too."""
    # SQLite changes a schema only with foreign keys off, and cannot turn them off later.
    with connection.constraint_checks_disabled(), transaction.atomic():
        yield
    write_ahead.empty()


@contextmanager
def checking_at_once() -> Iterator[None]:
    """PostgreSQL alters no table with checks still to make, as after a migration of its rows."""
    connection.check_constraints()
    if connection.vendor == "postgresql":
        _execute("SET CONSTRAINTS ALL IMMEDIATE")
    yield
    if connection.vendor == "postgresql":
        _execute("SET CONSTRAINTS ALL DEFERRED")


def own_tables() -> list[str]:
    """By name, so that those of any version count, and those of another program do not."""
    prefixes = ("django_", *(f"{app.label}_" for app in apps.get_app_configs()))
    return [name for name in connection.introspection.table_names() if name.startswith(prefixes)]


def has(model: Model) -> bool:
    return model._meta.db_table in own_tables()


def holds_data() -> bool:
    names = map(connection.ops.quote_name, set(own_tables()) - _FILLED_AT_START)
    return any(_number(f"SELECT 1 FROM {name} LIMIT 1") for name in names)


def drop_tables() -> None:
    cascade = "" if connection.vendor == "sqlite" else " CASCADE"
    for name in own_tables():
        _execute(f"DROP TABLE {connection.ops.quote_name(name)}{cascade}")


def empty(model: Model) -> None:
    _execute(f"DELETE FROM {connection.ops.quote_name(model._meta.db_table)}")


def last_id(model: Model) -> int:
    key, table = model._meta.pk, model._meta.db_table
    if not isinstance(key, models.AutoField):
        return 0
    if connection.vendor == "sqlite":
        return _number("SELECT seq FROM sqlite_sequence WHERE name = %s", table)
    query = "SELECT pg_sequence_last_value(pg_get_serial_sequence(%s, %s)::regclass)"
    return _number(query, table, str(key.column))


def continue_ids(model: Model, after: int) -> None:
    key, table = model._meta.pk, model._meta.db_table
    if not isinstance(key, models.AutoField):
        return
    after = max(after, model._base_manager.aggregate(last=models.Max("pk"))["last"] or 0)
    if connection.vendor == "sqlite":
        _execute("DELETE FROM sqlite_sequence WHERE name = %s", table)
        _execute("INSERT INTO sqlite_sequence (name, seq) VALUES (%s, %s)", table, after)
    elif after:
        _execute("SELECT setval(pg_get_serial_sequence(%s, %s), %s)", table, str(key.column), after)


def _execute(query: str, *values: str | int) -> None:
    with connection.cursor() as cursor:
        cursor.execute(query, values)


def _number(query: str, *values: str) -> int:
    with connection.cursor() as cursor:
        cursor.execute(query, values)
        row = cursor.fetchone()
    return int(row[0] or 0) if row else 0
