from django.contrib import admin
from django.urls import include, path, re_path

from calibration import views

urlpatterns = [
    path("", views.welcome, name="welcome"),
    path("demo/", views.new_demo_session, name="new_demo_session"),
    path("s/<str:token>/", views.session_page, name="session"),
    re_path(r"^s/(?P<token>[^/]+)$", views.session_page),
    path("", include("studies.accounts.urls")),
    path("", include("calibration.station.urls")),
    path("", include("calibration.enrolling.urls")),
    path("", include("calibration.participant.urls")),
    path("", include("calibration.dashboard.urls")),
    path("", include("calibration.importing.urls")),
    path("", include("calibration.exporting.urls")),
    path("", include("calibration.analysing.urls")),
    path("", include("calibration.api.urls")),
    path("", include("calibration.operating.urls")),
    path("admin/", admin.site.urls),
]
