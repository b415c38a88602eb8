from datetime import timedelta

from django.test import Client

from marketportal.accounts.models import Role
from marketportal.api.models import Token
from tests.portal import user


def token_of(company, role=Role.TRADER):
    return Token.objects.create(user=user(company, role), name="test", expiry=timedelta(365))[1]


def with_token(token):
    return Client(enforce_csrf_checks=True, headers={"Authorization": f"Bearer {token}"})


def program(company, role=Role.TRADER):
    """A client that calls the API with a token of that company's person."""
    return with_token(token_of(company, role))


def faults(response, status=400):
    assert response.status_code == status, response.content
    return {fault["place"]: fault["cause"] for fault in response.json()["faults"]}
