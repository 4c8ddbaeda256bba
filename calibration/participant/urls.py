from django.urls import path, re_path

from calibration.models import Session
from calibration.participant import again, home, join, own_data, questions, session_page, station
from calibration.participant.links import by_link
from calibration.participant.questionnaire import questionnaire
from calibration.participant.word_list import word_list
from studies.models import Enrolment

urlpatterns = [
    path("", session_page.welcome, name="welcome"),
    path("demo/", session_page.new_demo_session, name="new_demo_session"),
    path("station/", station.station, name="station"),
    path("words/<str:language>/", word_list, name="word_list"),
    path("join/<str:token>/", join.join, name="join"),
    path("s/<str:token>/", session_page.session_page, name="session"),
    re_path(r"^s/(?P<token>[^/]+)$", session_page.session_page),
    path("p/<str:token>/", by_link(Enrolment, home.own_page), name="participant"),
    path("p/<str:token>/data/", by_link(Enrolment, own_data.download), name="participant_data"),
    path(
        "p/<str:token>/withdraw/",
        by_link(Enrolment, own_data.withdraw),
        name="participant_withdraw",
    ),
    path("p/<str:token>/finish/", by_link(Enrolment, own_data.finish), name="participant_finish"),
    path("s/<str:token>/finish/", by_link(Session, own_data.finish), name="session_finish"),
    path("p/<str:token>/stop/", by_link(Enrolment, own_data.stop), name="participant_stop"),
    path("s/<str:token>/stop/", by_link(Session, own_data.stop), name="session_stop"),
    path("s/<str:token>/questionnaire/", by_link(Session, questionnaire), name="questionnaire"),
    path("s/<str:token>/again/", by_link(Session, again.again), name="session_again"),
    path("s/<str:token>/data/", by_link(Session, own_data.download), name="session_data"),
    path("s/<str:token>/withdraw/", by_link(Session, own_data.withdraw), name="session_withdraw"),
    path(
        "s/<str:token>/questions/", by_link(Session, questions.questions), name="session_questions"
    ),
]
