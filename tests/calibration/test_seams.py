"""A new protocol or pipeline is one file and one line in a table, and works everywhere."""

import json
import subprocess
import sys

import numpy as np
import pytest

from bciweb import cli, notebook
from calibration.science.decoders import PIPELINES
from tests.conftest import ROOT, command_environment
from tests.servers import Server
from tests.sockets import frame, page_socket, sender_socket

WITH_TOYS = [sys.executable, str(ROOT / "tests" / "toys.py")]
LOUDNESS = {"color": 20, "song": 200}


def test_a_toy_protocol_and_pipeline_calibrate_select_and_export(tmp_path):
    rng, sent = np.random.default_rng(0), [0]

    def perform(task, samples):
        values = rng.normal(0, LOUDNESS[task], samples).astype(int).tolist()
        sender.socket.send(frame(sent[0], values))
        sent[0] += samples

    with Server(tmp_path, command=WITH_TOYS) as server:
        server.inside("load", module="tests.toys")
        toys = {"protocol": "first-two", "pipeline": "toy"}
        link = server.new_session(tasks=list(LOUDNESS), seconds=2, **toys)
        with page_socket(server, link) as page, sender_socket(server, "toy", page.code()) as sender:
            page.say("start")
            begun = set()
            while (state := page.hear("state"))["state"] in ("waiting", "running"):
                if state["step"] and state["cue"] not in begun:
                    begun.add(state["cue"])
                    page.say("begin", cue=state["cue"], sample=sent[0])
                    page.say("end", cue=state["cue"])
                    perform(state["step"]["task"], 1024)
            assert (state["state"], state["trials_done"]) == ("calibrated", 6)
            page.say("use", mode="speller", level="quick")
            page.hear("use")
            perform("song", 512)
            page.hear("use")  # a selection begins after the first signal
            perform("song", 512 * 12)
            assert page.hear("decision")["choice"] == "song"
        assert server.inside("replayed", link=link)["model"]["pipeline"]["kind"] == "loudness"
        command = [*WITH_TOYS, "export_study", "--study=demo", "--format=csv", "--out=out"]
        environment = command_environment(tmp_path / "data-folder")
        subprocess.run(command, cwd=tmp_path, env=environment, check=True)
    (model,) = (json.loads(path.read_text()) for path in tmp_path.glob("out/**/model*/*.json"))
    assert (model["features"], model["decoder"]) == ("loudness", "midpoint")


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    """One person, whose second task has a rhythm at 12 Hz on one side."""
    rng, rows = np.random.default_rng(0), ["subject,task,trial,C3,C4"]
    rhythm = np.sin(2 * np.pi * 12 * np.arange(500) / 100)[:, None] * [3, 0]
    for trial in range(40):
        samples = 20 * (rhythm * (trial % 2) + rng.normal(size=(500, 2)))
        rows += [f"P,{'ab'[trial % 2]},{trial},{c3:.1f},{c4:.1f}" for c3, c4 in samples]
    path = tmp_path_factory.mktemp("table") / "table.csv"
    path.write_text("\n".join(rows) + "\n")
    return path


@pytest.mark.parametrize("pipeline", PIPELINES)
def test_every_pipeline_runs_in_analyze_and_in_a_notebook(table, pipeline, capsys):
    def analyze(name):
        cli.main(["analyze", name, str(table), "--rate=100", "--json", f"--pipeline={pipeline}"])
        return json.loads(capsys.readouterr().out)["summary"]

    assert analyze("pairs")["later"] > 0.85
    assert analyze("drift")["frozen"]["accuracy"] > 0.85
    assert analyze("calibration")["exhaustive"]["calibrated"] == 1
    recordings = notebook.read(table, rate_hz=100)
    assert notebook.score_pairs(recordings, pipeline=pipeline)[0]["later"] > 0.85
    assert notebook.replay(recordings, "opportunistic", pipeline=pipeline)[0]["calibrated"]
    assert len(notebook.bins(recordings[0], pipeline=pipeline).values)


def test_an_analysis_of_bins_refuses_a_pipeline_of_other_features(table):
    with pytest.raises(SystemExit, match="does not decide from those alone"):
        cli.main(["analyze", "resolution", str(table), "--rate=100", "--pipeline=imagery-lda"])
