from django.urls import path

from calibration.exporting import views

urlpatterns = [
    path("admin/export/", views.export, name="export"),
    path("admin/models/<int:pk>.json", views.model, name="model_file"),
]
