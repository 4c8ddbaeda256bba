"""A socket is authorised when it opens, so it must be told when its login's rights change."""

from asgiref.sync import async_to_sync
from channels.layers import get_channel_layer
from django.db import transaction


def user_group(user_id: int) -> str:
    """Every socket of a login joins this group, and closes on `access.changed`."""
    return f"user.{user_id}"


def access_changed(user_id: int) -> None:
    def send() -> None:
        layer = get_channel_layer()
        async_to_sync(layer.group_send)(user_group(user_id), {"type": "access.changed"})

    transaction.on_commit(send)
