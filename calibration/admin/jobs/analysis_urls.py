from django.urls import path

from calibration.admin.jobs import analysis

urlpatterns = [
    path("admin/analyse/", analysis.analyse, name="analyse"),
    path("admin/reports/<int:pk>/<str:name>", analysis.report, name="report"),
]
