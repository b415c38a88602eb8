"""Reading another server's reply within limits."""

import time

import requests


class Overlong(Exception):
    """The reply is too long or too slow."""


def read_body(response: requests.Response, *, max_bytes: int, seconds: float) -> bytes:
    """The timeout of `requests` starts anew with every byte, so a trickle needs a limit of its own."""
    body, stop_at = bytearray(), time.monotonic() + seconds
    while part := response.raw.read1(2**16, decode_content=True):
        body += part
        if len(body) > max_bytes or time.monotonic() > stop_at:
            raise Overlong
    return bytes(body)
