"""What Windows and macOS need, as far as mocks can show it here."""

import asyncio
import gc
import socket
import subprocess
import sys
import zipfile
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from bciweb import connections, server
from calibration.jobs import background
from devices.readers import ReadOptions, archives, each_file, file_names
from studies.errors import InputError
from tests.conftest import ROOT

WINDOWS = SimpleNamespace(platform="win32")


def test_windows_unpacks_no_member_to_another_drive_or_a_device(tmp_path, monkeypatch):
    monkeypatch.setattr(file_names, "sys", WINDOWS)
    stored = {
        "a/D:out.csv": "a/D_out.csv",
        "a/.. /up.csv": "a/.._/up.csv",
        "10:30?.csv": "10_30_.csv",
        "com4.csv": "_com4.csv",
        "NUL": "_NUL",
        "control é.csv": "control é.csv",
    }
    with zipfile.ZipFile(tmp_path / "pack", "w") as pack:
        for name in stored:
            pack.writestr(name, name)
    archives.unpack(tmp_path / "pack", tmp_path / "out", archives.Allowance(), 0)
    assert [(tmp_path / "out" / name).read_text() for name in stored.values()] == list(stored)


def test_other_systems_keep_such_names():
    assert file_names.storable("10:30.csv") == "10:30.csv"


@pytest.mark.parametrize("last_row", ["s1,rest,1,5", "s1,rest,1,word"])
def test_a_file_is_closed_once_read_so_that_windows_can_delete_it(tmp_path, monkeypatch, last_row):
    rows = ["subject,task,trial,Fp1", *["s1,rest,1,5"] * 3000, last_row, *["s1,rest,1,5"] * 3000]
    (tmp_path / "table.csv").write_text("\n".join(rows) + "\n")
    streams, real = [], Path.open

    def remembering(*arguments, **options):
        streams.append(real(*arguments, **options))
        return streams[-1]

    monkeypatch.setattr(Path, "open", remembering)
    gc.disable()  # or a collection might close it by chance
    try:
        list(each_file(tmp_path, ReadOptions(rate_hz=100)))
        assert {stream.closed for stream in streams} == {True}
    finally:
        gc.enable()


def test_on_windows_a_child_waits_on_its_parent_s_handle(monkeypatch):
    winapi = Mock(INFINITE=-1, OpenProcess=lambda _right, _inherit, pid: f"handle of {pid}")
    monkeypatch.setitem(sys.modules, "_winapi", winapi)
    monkeypatch.setattr(background, "sys", WINDOWS)
    background.wait_for_end_of(7)
    winapi.WaitForSingleObject.assert_called_once_with("handle of 7", -1)
    winapi.OpenProcess = Mock(side_effect=OSError)
    background.wait_for_end_of(7)
    assert winapi.WaitForSingleObject.call_count == 1


def test_windows_serves_on_the_same_loop(monkeypatch):
    monkeypatch.setattr("uvicorn.loops.asyncio.sys", WINDOWS)
    assert connections.configured(None).get_loop_factory() is asyncio.SelectorEventLoop


def test_windows_own_words_name_a_port_in_use(monkeypatch):
    said = "Only one usage is permitted. (while attempting to bind on address ('127.0.0.1', 80))"
    monkeypatch.setattr(socket, "create_server", Mock(side_effect=OSError(10048, said)))
    with pytest.raises(InputError, match=r"port 80: Only one usage is permitted\. Choose"):
        server.free_port("127.0.0.1", 80)


def test_a_mac_terminal_s_limit_on_open_files_is_raised():
    code = (
        "from resource import *; from bciweb import server; setrlimit(RLIMIT_NOFILE, (256, 900));"
        "server.allow_many_connections(); print(getrlimit(RLIMIT_NOFILE)[0])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT).strip() == b"900"
