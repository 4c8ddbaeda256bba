import json
import lzma
import subprocess
import sys

import pytest

from tests.conftest import ROOT, command_environment
from tests.promises.stored import HERE


@pytest.mark.parametrize("kept", sorted(HERE.glob("format-*")), ids=lambda folder: folder.name)
@pytest.mark.parametrize("way", ["data folder", "backup"])
def test_what_an_earlier_version_stored_opens_whole(bciweb, tmp_path, kept, way):
    folder = tmp_path / "data-folder"
    if way == "backup":
        restored = bciweb("restore", kept / "backup.bciweb")
        assert restored.returncode == 0, restored.stderr
    else:
        folder.mkdir()
        database = lzma.decompress((kept / "bciweb.sqlite3.xz").read_bytes())
        (folder / "bciweb.sqlite3").write_bytes(database)
    command = [sys.executable, "-m", "tests.promises.stored", "describe"]
    found = json.loads(subprocess.check_output(command, cwd=ROOT, env=command_environment(folder)))
    expected = json.loads((kept / "expected.json").read_text())
    assert json.loads((kept / "model.json").read_text()).items() <= found["model"].items()
    for table, count in expected.pop("rows").items():
        # Backing up and restoring are themselves entered in the audit trail.
        assert found["rows"][table] == count or (
            table == "studies.AuditEntry" and found["rows"][table] > count - 2
        )
    assert {name: found[name] for name in expected} == expected
