"""The real settings, with a scratch data folder and a fast password hash."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

os.environ["MARKETPORTAL_HOME"] = tempfile.mkdtemp(prefix="marketportal-tests-")
# Tests that run side by side may share one broker.
os.environ["MARKETPORTAL_QUEUE"] = Path(os.environ["MARKETPORTAL_HOME"]).name
os.environ |= {"SECRET_KEY": "made-up key of the tests", "MARKETPORTAL_URL": "http://127.0.0.1:8000"}
os.environ |= {"ALLOWED_HOSTS": "127.0.0.1,localhost", "MARKETPORTAL_LOG_FORMAT": "plain"}
atexit.register(shutil.rmtree, os.environ["MARKETPORTAL_HOME"], ignore_errors=True)

from marketportal.settings import *  # noqa: F403
from marketportal.settings import DATABASES, HOME

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
SECOND_FACTOR_REQUIRED = False  # so that `force_login` is enough; tests/security turns it on
MIDDLEWARE = [*MIDDLEWARE, "tests.audit.watch.unlogged_writes"]  # noqa: F405
WHITENOISE_AUTOREFRESH = True
POST_TO = {}  # whatever the environment says
if "sqlite" in DATABASES["default"]["ENGINE"]:
    DATABASES["default"]["TEST"] = {"NAME": str(HOME / "test.sqlite3")}  # a file, so that threads really lock
    DATABASES["default"]["OPTIONS"]["init_command"] = "PRAGMA journal_mode=WAL; PRAGMA synchronous=OFF"
