from django.urls import path

from calibration.admin.dashboard import views
from calibration.admin.monitor.views import monitor

urlpatterns = [
    path("admin/", views.dashboard, name="dashboard"),
    path("admin/dashboard/<slug:name>.csv", views.table, name="dashboard_table"),
    path("admin/monitor/", monitor, name="monitor"),
]
