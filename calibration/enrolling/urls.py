from django.urls import path

from calibration.enrolling.join import join

urlpatterns = [path("join/<str:token>/", join, name="join")]
