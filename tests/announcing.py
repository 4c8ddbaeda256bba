"""The bciweb command, with a server that publishes the decisions that a test leaves in a folder.

So the way out to other programs is tested without a calibration before it.
"""

import json
import sys
import threading
import time
from pathlib import Path

from bciweb import cli
from tests.conftest import ROOT
from tests.servers import Server, wait_for


def announcing_server(folder):
    # As a module, so that it can import from the tests.
    starter = f"import sys; sys.path[0] = {str(ROOT)!r}; from tests.announcing import main; main()"
    return Server(folder, command=[sys.executable, "-c", starter])


def announce(server, link, message, kind="decision"):
    """Called by the test. It returns once the server has published the message."""
    draft, path = server.folder / "draft", server.folder / "next.decision"
    draft.write_text(json.dumps([server.inside("record", link=link)["id"], message, kind]))
    draft.rename(path)
    wait_for(lambda: not path.exists())


def _publish_what_appears():
    while True:
        for path in sorted(Path().glob("*.decision")):
            from asgiref.sync import async_to_sync

            from calibration.sessions import decision_stream

            async_to_sync(decision_stream.publish)(*json.loads(path.read_text()))
            path.unlink()
        time.sleep(0.02)


def main():
    threading.Thread(target=_publish_what_appears, daemon=True).start()
    cli.main()
