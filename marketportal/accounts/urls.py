from allauth.account.urls import urlpatterns as allauth_patterns
from django.urls import include, path

from marketportal.accounts import sso, views

# The rest of allauth's pages change or confirm an address, and a person's address is the one invited.
_USED = {
    "account_login",
    "account_logout",
    "account_inactive",
    "account_signup",
    "account_reauthenticate",
    "account_change_password",
    "account_set_password",
    "account_reset_password",
    "account_reset_password_done",
    "account_reset_password_from_key",
    "account_reset_password_from_key_done",
}

urlpatterns = [
    *(pattern for pattern in allauth_patterns if pattern.name in _USED),
    path("security/", include("allauth.mfa.urls")),
    path("sso/<slug:provider_id>/", sso.step, {"returning": False}, name="openid_connect_login"),
    path("sso/<slug:provider_id>/callback/", sso.step, {"returning": True}, name="openid_connect_callback"),
    path("people/", views.people, name="people"),
    path("people/<int:pk>/", views.colleague, name="colleague"),
    path("people/<int:pk>/remove/", views.remove, name="remove_colleague"),
    path("people/<int:pk>/reset/", views.reset, name="reset_colleague"),
]
