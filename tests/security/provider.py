"""A stand-in OpenID Connect provider on the loopback: the code flow with PKCE, for whoever `claims` names."""

import base64
import hashlib
import json
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

import jwt

CLIENT, SECRET = "portal", "a made-up secret of the portal's client"


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        provider, address = self.server, urlsplit(self.path)
        if address.path == "/authorize":
            provider.asked = asked = dict(parse_qsl(address.query))
            back = urlencode({"code": "code", "state": asked["state"]})
            self._answer(302, {}, location=f"{asked['redirect_uri']}?{back}")
        elif address.path == "/userinfo":
            self._answer(200 if self.headers["Authorization"] == "Bearer access" else 401, provider.claims)
        else:
            paths = {"authorization_endpoint": "authorize", "token_endpoint": "token"}
            paths |= {"userinfo_endpoint": "userinfo", "jwks_uri": "keys", "issuer": ""}
            self._answer(200, {name: f"{provider.url}/{path}" for name, path in paths.items()})

    def do_POST(self):
        provider = self.server
        sent = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        proof = base64.urlsafe_b64encode(hashlib.sha256(sent["code_verifier"].encode()).digest()).decode()
        expected = SECRET, provider.asked["code_challenge"], provider.asked["redirect_uri"]
        if (sent["client_secret"], proof.rstrip("="), sent["redirect_uri"]) != expected:
            return self._answer(400, {"error": "invalid_grant"})
        claims = {"iss": f"{provider.url}/", "aud": CLIENT, "exp": time.time() + 60, "sub": "1"}
        token = jwt.encode(claims | provider.id_token, SECRET)
        return self._answer(200, {"access_token": "access", "token_type": "Bearer", "id_token": token})

    def _answer(self, status, body, **headers):
        self.send_response(status)
        for name, value in (headers | {"Content-Type": "application/json"}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *args):
        pass


@contextmanager
def running():
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as provider:
        provider.url, provider.claims, provider.id_token = f"http://127.0.0.1:{provider.server_port}", {}, {}
        threading.Thread(target=provider.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield provider
        finally:
            provider.shutdown()


def setting(url, *companies, **changes):
    """The value of MARKETPORTAL_SSO."""
    entry = {"id": "idp", "name": "Made-up ID", "issuer": url, "client_id": CLIENT, "secret": SECRET}
    return json.dumps([entry | {"companies": companies} | changes])
