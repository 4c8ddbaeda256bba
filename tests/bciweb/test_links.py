import pytest

from tests import links

# In two parts, or the check would find this file's made-up paths.
MANUAL = "docs" + "/"
GUIDE = "# A `first` step, or two\n\n## Limits\n\n## Limits\n\n```sh\n# Not a heading\n```\n"


def broken(root, name, text):
    (root / "docs").mkdir()
    (root / "docs" / "guide.md").write_text(GUIDE)
    (root / name).write_text(text)
    return links.broken(root)


def test_sound_links_other_hosts_and_examples_in_code_pass(tmp_path):
    text = (
        f"# Top\n\n[a]({MANUAL}guide.md#a-first-step-or-two) [b]({MANUAL}guide.md#limits-1)\n"
        "[c](#top) [d](docs) [e](https://example.org/none.md#none) `[f](none.md)`\n"
    )
    assert broken(tmp_path, "README.md", text) == []


@pytest.mark.parametrize(
    ("text", "address", "cause"),
    [
        ("[a link over\ntwo lines]({})", "none.md", "no such file"),
        ("![a picture]({})", "none.png", "no such file"),
        ("| [in a table]({}) |\n|---|", MANUAL + "guide.md#none", "no such heading"),
        ("[a comment]({})", MANUAL + "guide.md#not-a-heading", "no such heading"),
        ("[this page]({})", "#none", "no such heading"),
    ],
)
def test_a_broken_link_or_anchor_is_named_with_its_line(tmp_path, text, address, cause):
    found = broken(tmp_path, "README.md", "# Top\n\n" + text.format(address))
    assert found == [f"README.md:3: {address}: {cause}"]


def test_a_source_file_that_names_a_missing_page_is_caught(tmp_path):
    text = f"# See {MANUAL}guide.md#limits.\n# And ({MANUAL}old/guide.md).\n"
    assert broken(tmp_path, "code.py", text) == [f"code.py:2: {MANUAL}old/guide.md: no such file"]
