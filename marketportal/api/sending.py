"""What the two ways of sending bids share: the limit on a body, the time of receipt, and safe retries."""

import hashlib
import re
from collections.abc import Callable
from datetime import datetime
from functools import partial

from django.db import IntegrityError, transaction
from drf_spectacular.utils import OpenApiParameter
from rest_framework.exceptions import UnsupportedMediaType
from rest_framework.request import Request
from rest_framework.views import APIView

from marketportal.accounts.models import Company, Role
from marketportal.api.access import caller
from marketportal.api.errors import Refused
from marketportal.api.models import KEY_LENGTH, IdempotencyKey
from marketportal.bids.models import Submission
from marketportal.web import time_of_receipt
from tabular import InputError

_KEY_HEADER = "Idempotency-Key"
_KEY = f"[!-~]{{1,{KEY_LENGTH}}}"
KEY_PARAMETER = OpenApiParameter(
    _KEY_HEADER,
    location=OpenApiParameter.HEADER,
    pattern=f"^{_KEY}$",
    description="Your name for this request, such as a UUID. Sent again, it gets its first receipt.",
)


def submit_once(
    submit: Callable[[], Submission], *, bsp: Company, key: str, body: bytes
) -> tuple[Submission, bool]:
    """The submission, and whether it is new. A request that was refused has not used up its key.

    Of two that race, the second fails on the key's constraint or on what the first has changed. It is
    rolled back, and gets the first one's receipt.
    """
    digest = hashlib.sha256(body).hexdigest()
    same_key = IdempotencyKey.objects.filter(bsp=bsp, key=key).select_related("submission")
    if not (first := same_key.first()):
        try:
            with transaction.atomic():
                submission = submit()
                IdempotencyKey.objects.create(bsp=bsp, key=key, digest=digest, submission=submission)
            return submission, True
        except (IntegrityError, InputError):
            if not (first := same_key.first()):
                raise
    if first.digest != digest:
        cause = f"it was used for another body, which has receipt {first.submission}"
        raise Refused(409, "key_in_use", "Nothing was submitted.", [(_KEY_HEADER, cause)])
    return first.submission, False


class TakesBids(APIView):
    sender_roles = (Role.TRADER,)
    content_types: tuple[str, ...]
    max_megabytes: int

    body: bytes
    received_at: datetime

    def check_throttles(self, request: Request) -> None:
        """The bids are received once all of the body is here: waiting to be counted is not the BSP's time."""
        if request.method == "POST":
            self.body = self._read_body(request)
            self.received_at = time_of_receipt(request)
        super().check_throttles(request)

    def _read_body(self, request: Request) -> bytes:
        length = request.META.get("CONTENT_LENGTH") or ""
        if not re.fullmatch("[0-9]{1,18}", length):
            raise Refused(411, "length_required", "State the body's size in a Content-Length header.")
        if int(length) > self.max_megabytes * 2**20:
            raise Refused(413, "too_large", f"The body is larger than {self.max_megabytes} MB.")
        media_type = request.content_type.partition(";")[0].strip().lower()
        if media_type not in self.content_types:
            raise UnsupportedMediaType(
                media_type, f"Send the body with Content-Type: {self.content_types[0]}."
            )
        return request.stream.read() if request.stream else b""

    def submit(self, take: Callable[..., Submission]) -> tuple[Submission, int]:
        """Call `take` with who sent the bids and when. The number is the answer's status."""
        user = caller(self.request)
        submit = partial(take, bsp=user.company, sender=user, received_at=self.received_at)
        key = self.request.headers.get(_KEY_HEADER)
        if key is None:
            return submit(), 201
        if not re.fullmatch(_KEY, key):
            cause = f"use 1 to {KEY_LENGTH} ASCII characters, without spaces"
            raise Refused(400, "invalid", "Nothing was submitted.", [(_KEY_HEADER, cause)])
        submission, new = submit_once(submit, bsp=user.company, key=key, body=self.body)
        return submission, 201 if new else 200
