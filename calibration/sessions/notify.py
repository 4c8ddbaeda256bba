"""News for a session's page."""

from asgiref.sync import async_to_sync
from channels.layers import get_channel_layer


def session_group(session_id: int) -> str:
    return f"session-{session_id}"


def announce(session_id: int) -> None:
    """Tell the session's page to look again. The news itself is in the database."""
    send = async_to_sync(get_channel_layer().group_send)
    send(session_group(session_id), {"type": "session.changed"})
