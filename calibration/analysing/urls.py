from django.urls import path

from calibration.analysing import views

urlpatterns = [
    path("admin/analyse/", views.analyse, name="analyse"),
    path("admin/reports/<int:pk>/<str:name>", views.report, name="report"),
]
