"""A person's browser and program, or those of the public."""

import time
from collections.abc import Iterable, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import timedelta
from http.client import HTTPConnection

from django.conf import settings
from django.test import Client
from django.utils.crypto import get_random_string

from drills.checks import PATIENCE_SECONDS
from drills.installation import AS_THE_PROXY, HOST
from marketportal.accounts.models import User
from marketportal.accounts.second_factor import SHOWN_BY
from marketportal.api.models import Token


@dataclass(frozen=True)
class Reply:
    status: int
    text: str
    seconds: float  # from the request's first byte to the answer's last


class Visitor:
    def __init__(self, user: User | None = None) -> None:
        self.browser, csrf = Client(), get_random_string(32)
        cookies = {settings.CSRF_COOKIE_NAME: csrf}
        self.headers = {"X-CSRFToken": csrf, "Origin": f"https://{HOST}"}
        if user:
            self.browser.force_login(user)
            session = self.browser.session
            session[SHOWN_BY] = user.pk
            session.save()
            cookies[settings.SESSION_COOKIE_NAME] = str(session.session_key)
            token = Token.objects.create(user=user, name="Drill", expiry=timedelta(1))[1]
            self.headers["Authorization"] = f"Bearer {token}"
        self.headers["Cookie"] = "; ".join(f"{name}={value}" for name, value in cookies.items())

    def ask(
        self,
        port: int,
        path: str,
        body: Iterable[bytes] | bytes | None = None,
        headers: Mapping[str, str] = {},
    ) -> Reply:
        """A body in pieces is sent without a Content-Length."""
        method, began = "GET" if body is None else "POST", time.perf_counter()
        with closing(HTTPConnection("127.0.0.1", port, timeout=PATIENCE_SECONDS)) as connection:
            with suppress(BrokenPipeError, ConnectionResetError):  # a refusal need not wait for the body
                connection.request(method, path, body, {**AS_THE_PROXY, **self.headers, **headers})
            response = connection.getresponse()
            return Reply(response.status, response.read().decode(), time.perf_counter() - began)
