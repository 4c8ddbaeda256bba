from tests.servers import DATABASE, Inside, _migrated_database


def test_a_child_takes_the_same_steps_and_leaves_the_ending_and_its_own_death_to_the_server(
    tmp_path,
):
    (tmp_path / DATABASE).write_bytes(_migrated_database().read_bytes())
    inside = Inside(tmp_path)
    try:
        inside.call("set_up_study", {})
        link = {"link": inside.call("new_session", {"tasks": ["color", "song"]})}
        *in_child, ending, once_killed = inside.call("calibrate_in_child", link)
        record, replayed = (inside.call(name, link) for name in ("record", "replayed"))
    finally:
        inside.close()
    assert (set(in_child), ending, once_killed) == ({True}, False, False)
    assert record["state"] == "calibrated"
    assert (record["steps"], record["model"]) == (replayed["steps"], replayed["model"])
