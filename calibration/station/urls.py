from django.urls import path

from calibration.station import views

urlpatterns = [path("station/", views.station, name="station")]
