from django.urls import path

from calibration.participant.join import join

urlpatterns = [path("join/<str:token>/", join, name="join")]
