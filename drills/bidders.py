"""Made-up BSPs, which bid over HTTP and remember what was acknowledged."""

import csv
import io
import json
import re
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from datetime import timedelta
from hashlib import sha256
from http.client import HTTPConnection, HTTPException
from random import Random

from django.conf import settings
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart
from django.urls import reverse
from django.utils.crypto import get_random_string

from drills.checks import PATIENCE_SECONDS
from drills.installation import AS_THE_PROXY, HOST
from marketportal.accounts.models import User
from marketportal.api.models import Token
from marketportal.markets.models import Auction

BID_NAME = "made-up-bid"

Bids = list[dict[str, str]]
Pause = Callable[[], object] | None  # called between the halves of a body


@dataclass(frozen=True)
class Answer:
    status: int  # 0 where the connection broke
    text: str
    ending_at: float  # just before the request's last byte was sent
    answered_at: float

    @property
    def acknowledged(self) -> bool:
        return "/receipts/" in self.text if self.status == 302 else self.text.startswith('{"receipt"')

    @property
    def too_late(self) -> bool:
        return self.status == 400 and "closed on" in self.text


@dataclass
class Bidder:
    trader: User
    area: str
    port: int
    acknowledged: Bids = field(default_factory=list)
    answers: list[Answer] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.token: str = Token.objects.create(user=self.trader, name="Drill", expiry=timedelta(1))[1]
        browser, csrf = Client(), get_random_string(32)
        browser.force_login(self.trader)
        self.session = browser.cookies[settings.SESSION_COOKIE_NAME].value
        self._signed_in = {
            "Cookie": f"{settings.SESSION_COOKIE_NAME}={self.session}; {settings.CSRF_COOKIE_NAME}={csrf}",
            "X-CSRFToken": csrf,
            "Origin": f"https://{HOST}",
        }

    def bids(self, auction: Auction, count: int = 60, *, batch: str = "") -> Bids:
        dice = Random(f"{self.trader.email} {auction.delivery_date} {batch}")
        return [
            {
                "bid_id": f"{BID_NAME} {batch}{number}",
                "market": auction.series.code,
                "delivery_date": str(auction.delivery_date),
                "area": self.area,
                "product": "fcr",
                "start": f"{number % 6 * 4:02}:00",
                "end": f"{number % 6 * 4 + 4:02}:00",
                "mw": str(dice.randint(1, 50)),
                "price": f"{dice.uniform(5, 200):.2f}",
            }
            for number in range(count)
        ]

    def send(self, bids: Bids, *, pause: Pause = None) -> Answer:
        """Through the API. The same bids are sent under the same key."""
        body = json.dumps({"bids": bids}).encode()
        headers = {"Authorization": f"Bearer {self.token}", "Idempotency-Key": sha256(body).hexdigest()}
        return self._noted(bids, self._post(reverse("api_bids"), body, "application/json", headers, pause))

    def upload(self, bids: Bids, *, pause: Pause = None) -> Answer:
        """As a person does: upload a sheet, and confirm its preview."""
        sheet = io.StringIO()
        csv.writer(sheet).writerows([bids[0].keys(), *(bid.values() for bid in bids)])
        form = encode_multipart(
            BOUNDARY, {"sheet": SimpleUploadedFile("bids.csv", sheet.getvalue().encode())}
        )
        preview = self._post(reverse("upload"), form, MULTIPART_CONTENT, self._signed_in, pause)
        if preview.status != 200:
            return preview
        (action,) = set(re.findall(r'action="([^"]*/[0-9a-f-]{36}/)"', preview.text))
        (seen,) = set(re.findall(r'name="seen" value="([0-9]+)"', preview.text))
        form, kind = f"seen={seen}".encode(), "application/x-www-form-urlencoded"
        return self._noted(bids, self._post(action, form, kind, self._signed_in, None))

    def _noted(self, bids: Bids, answer: Answer) -> Answer:
        if answer.acknowledged:
            self.acknowledged += [bid for bid in bids if bid not in self.acknowledged]
        return answer

    def _post(self, path: str, body: bytes, kind: str, headers: dict[str, str], pause: Pause) -> Answer:
        headers = AS_THE_PROXY | headers | {"Content-Type": kind, "Content-Length": str(len(body))}
        status, text, half, ending_at = 0, "", len(body) // 2, time.time()
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_SECONDS)) as connection:
            try:
                connection.request("POST", path, body[:half], headers)
                if pause:
                    pause()
                ending_at = time.time()
                connection.send(body[half:])
                response = connection.getresponse()
                status, text = response.status, response.getheader("Location") or response.read().decode()
            except (OSError, HTTPException):
                pass
        self.answers.append(answer := Answer(status, text, ending_at, time.time()))
        return answer
