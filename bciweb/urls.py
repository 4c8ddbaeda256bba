from django.contrib import admin
from django.urls import include, path

urlpatterns = [
    path("", include("calibration.participant.urls")),
    path("", include("studies.accounts.urls")),
    path("", include("calibration.admin.urls")),
    path("", include("calibration.api.urls")),
    path("", include("bciweb.operating.urls")),
    path("admin/", admin.site.urls),
]
