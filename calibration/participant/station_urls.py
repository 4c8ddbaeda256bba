from django.urls import path

from calibration.participant import station

urlpatterns = [path("station/", station.station, name="station")]
