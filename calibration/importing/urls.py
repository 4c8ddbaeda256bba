from django.urls import path

from calibration.importing import views

urlpatterns = [
    path("admin/import/", views.upload, name="import"),
    path("admin/import/<int:pk>/confirm/", views.confirm, name="import_confirm"),
]
