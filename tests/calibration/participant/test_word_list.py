import gzip
import json

import pytest


@pytest.mark.django_db
@pytest.mark.parametrize(("language", "word"), [("en", "water"), ("de", "möchte")])
def test_each_language_has_a_small_list_that_a_browser_may_keep(client, language, word):
    response = client.get(f"/words/{language}/", headers={"accept-encoding": "gzip"})
    counts = dict(json.loads(gzip.decompress(response.content))["words"])
    assert counts[word] > 10 * min(counts.values())
    assert 10_000 < len(counts) <= 30_000
    assert len(response.content) < 300_000
    assert "max-age=604800" in response["Cache-Control"]


@pytest.mark.django_db
def test_a_language_that_the_pages_do_not_speak_has_none(client):
    assert client.get("/words/fr/").status_code == 404
