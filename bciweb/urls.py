from django.contrib import admin
from django.urls import include, path, re_path

from calibration.participant import session_page

urlpatterns = [
    path("", session_page.welcome, name="welcome"),
    path("demo/", session_page.new_demo_session, name="new_demo_session"),
    path("s/<str:token>/", session_page.session_page, name="session"),
    re_path(r"^s/(?P<token>[^/]+)$", session_page.session_page),
    path("", include("studies.accounts.urls")),
    path("", include("calibration.participant.station_urls")),
    path("", include("calibration.participant.join_urls")),
    path("", include("calibration.participant.urls")),
    path("", include("calibration.admin.dashboard.urls")),
    path("", include("calibration.admin.jobs.import_urls")),
    path("", include("calibration.admin.jobs.export_urls")),
    path("", include("calibration.admin.jobs.analysis_urls")),
    path("", include("calibration.api.urls")),
    path("", include("bciweb.operating.urls")),
    path("admin/", admin.site.urls),
]
