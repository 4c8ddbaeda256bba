"""The bciweb command, with a server that publishes the decisions that a test leaves in a folder.

So the way out to other programs is tested without a calibration before it.
"""

import json
import threading
import time
from pathlib import Path

from bciweb import cli


def _publish_what_appears():
    while True:
        for path in sorted(Path().glob("*.decision")):
            from asgiref.sync import async_to_sync

            from calibration.sessions import decision_stream

            async_to_sync(decision_stream.publish)(*json.loads(path.read_text()))
            path.unlink()
        time.sleep(0.02)


if __name__ == "__main__":
    threading.Thread(target=_publish_what_appears, daemon=True).start()
    cli.main()
