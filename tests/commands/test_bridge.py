def test_a_missing_port_is_named(bciweb):
    done = bciweb(
        "bridge", "--serial", "no-such-port", "--server", "http://127.0.0.1:1", "--code=A"
    )
    assert (done.returncode, "no-such-port" in done.stderr) == (1, True)
    assert "Traceback" not in done.stderr
