"""Signing in as a browser does."""

import base64
import hmac
import re
import time

from allauth.mfa.recovery_codes.internal.auth import RecoveryCodes
from allauth.mfa.totp.internal.auth import TOTP
from django.test import Client
from django.urls import reverse

from marketportal.accounts.models import Role
from tests import portal

PASSWORD = "a long made-up phrase"
SECRET = "MADEUPMADEUPMADEUPMADEUPMADEUP22"


def person(company, role=Role.TRADER, *, app=False):
    user = portal.user(company, role)
    user.set_password(PASSWORD)
    user.save()
    if app:
        TOTP.activate(user, SECRET)
        RecoveryCodes.activate(user)
    return user


def code(secret=SECRET):
    """What an authenticator app shows now (RFC 6238)."""
    digest = hmac.digest(base64.b32decode(secret), (int(time.time()) // 30).to_bytes(8), "sha1")
    return f"{(int.from_bytes(digest[digest[-1] % 16 :][:4]) & 0x7FFFFFFF) % 10**6:06}"


def sign_in(user, password=PASSWORD, *, answer=None, **request):
    client = Client()
    client.response = client.post(
        reverse("account_login"), {"login": user.email, "password": password}, **request
    )
    if answer:
        client.response = client.post(reverse("mfa_authenticate"), {"code": answer})
    return client


def is_in(client):
    return client.get(reverse("inbox")).status_code == 200


def follow_link(mail):
    """Choose PASSWORD at the mail's link. Returns the browser, or None where the link is dead."""
    client = Client()
    opened = client.get(re.search(r"http://[^/]+(/accounts/\S+)", mail.body)[1])
    if opened.status_code != 302:
        return None
    client.post(opened.url, {"password1": PASSWORD, "password2": PASSWORD})
    return client
