from django.urls import path

from calibration.admin.jobs import exports

urlpatterns = [
    path("admin/export/", exports.export, name="export"),
    path("admin/models/<int:pk>.json", exports.model, name="model_file"),
]
