from django.contrib.auth.models import User
from django.db import connection
from django.http import HttpResponse
from django.urls import path

from studies.rules import Open, rule


@rule(Open.PUBLIC)
def count(request):
    return HttpResponse(User.objects.filter(username=request.GET["name"]).count())


urlpatterns = [path("count/", count)]


def test_a_nul_that_reaches_a_query_finds_nothing_or_is_refused_with_its_cause(
    client, db, settings
):
    settings.ROOT_URLCONF = __name__
    response = client.get("/count/", {"name": "a\0b"})
    refused = (400, "Text cannot hold the NUL character.")
    expected = refused if connection.vendor == "postgresql" else (200, "0")
    assert (response.status_code, response.text) == expected


def test_a_nul_in_a_search_of_the_admin_is_no_server_error(client, world):
    client.force_login(world.owner)
    assert client.get("/admin/studies/subject/", {"q": "a\0b"}, follow=True).status_code < 500
