from django.urls import path

from studies.accounts import account, entering

# bciweb/logs.py hides the tokens in these paths.
urlpatterns = [
    path("account/", account.account, name="account"),
    path("account/two-step/", account.two_step_page, name="two_step"),
    path("account/forgot/", entering.forgot, name="forgot_password"),
    path("account/invitation/<str:token>/", entering.invitation, name="invitation"),
    path("account/reset/<str:token>/", entering.password_reset, name="password_reset"),
    path("account/first/<str:token>/", entering.first_owner, name="first_owner"),
]
