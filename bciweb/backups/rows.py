"""A table's rows as lines of JSON that mean the same to every database."""

import json
from base64 import b64decode, b64encode
from collections.abc import Iterable, Iterator
from datetime import date, time, timedelta
from typing import Any

from django.db import connection, models
from django.db.migrations.state import ProjectState
from django.db.models.functions import Cast
from django.utils.duration import duration_iso_string

BATCH_BYTES = 2**20
Model = type[models.Model]


def tables(state: ProjectState) -> dict[str, Model]:
    """The models as they were at that state of the migrations, by the name of their table."""
    found = state.apps.get_models(include_auto_created=True)
    return {m._meta.db_table: m for m in found if m._meta.managed and not m._meta.proxy}


def columns(model: Model) -> dict[str, Any]:
    return {str(field.column): field for field in model._meta.fields if field.model is model}


def dump(model: Model) -> Iterator[bytes]:
    fields = columns(model).values()
    # JSON travels as its text, which keeps JSON's null apart from SQL's.
    selected = [
        Cast(f.attname, models.TextField()) if isinstance(f, models.JSONField) else f.attname
        for f in fields
    ]
    large = any(isinstance(field, models.BinaryField) for field in fields)
    found = model._base_manager.order_by("pk").values_list(*selected)
    for row in found.iterator(chunk_size=20 if large else 200):
        yield line(row)


def line(row: object) -> bytes:
    return json.dumps(row, default=_text, separators=(",", ":")).encode() + b"\n"


def _text(value: object) -> str:
    if isinstance(value, bytes | memoryview):
        return b64encode(value).decode()
    if isinstance(value, date | time):
        return value.isoformat()
    return duration_iso_string(value) if isinstance(value, timedelta) else str(value)


def load(model: Model, names: list[str], lines: Iterable[bytes]) -> None:
    """In plain SQL, since the ORM would put the present time into `auto_now_add` columns."""
    fields, quote = [columns(model)[name] for name in names], connection.ops.quote_name
    insert = (
        f"INSERT INTO {quote(model._meta.db_table)} ({', '.join(map(quote, names))}) "
        f"VALUES ({', '.join(['%s'] * len(names))})"
    )
    batch, size = [], 0
    with connection.cursor() as cursor:
        for line in lines:
            batch.append([_value(*pair) for pair in zip(fields, json.loads(line), strict=True)])
            size += len(line)
            if size >= BATCH_BYTES:
                cursor.executemany(insert, batch)
                batch, size = [], 0
        if batch:
            cursor.executemany(insert, batch)


def _value(field: Any, value: Any) -> Any:
    if value is None or isinstance(field, models.JSONField):
        return value
    if isinstance(field, models.BinaryField):
        return b64decode(value, validate=True)
    return field.get_db_prep_save(field.to_python(value), connection)
