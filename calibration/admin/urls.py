from django.urls import path

from calibration.admin.dashboard import views
from calibration.admin.design import visit_pages
from calibration.admin.jobs import analysis, exports, imports

urlpatterns = [
    path("admin/", views.dashboard, name="dashboard"),
    path("admin/dashboard/<slug:name>.csv", views.table, name="dashboard_table"),
    path("admin/monitor/", views.monitor, name="monitor"),
    path("admin/visits/", visit_pages.due, name="visits_due"),
    path("admin/import/", imports.upload, name="import"),
    path("admin/import/<int:pk>/confirm/", imports.confirm, name="import_confirm"),
    path("admin/export/", exports.export, name="export"),
    path("admin/models/<int:pk>.json", exports.model, name="model_file"),
    path("admin/analyse/", analysis.analyse, name="analyse"),
    path("admin/reports/<int:pk>/<str:name>", analysis.report, name="report"),
]
