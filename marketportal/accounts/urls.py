"""allauth's pages, less the one that changes an address: a person's address is the one invited."""

from allauth.account.urls import urlpatterns as allauth_patterns

urlpatterns = [pattern for pattern in allauth_patterns if pattern.name != "account_email"]
