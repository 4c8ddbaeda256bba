from django.urls import path

from calibration.admin.jobs import imports

urlpatterns = [
    path("admin/import/", imports.upload, name="import"),
    path("admin/import/<int:pk>/confirm/", imports.confirm, name="import_confirm"),
]
