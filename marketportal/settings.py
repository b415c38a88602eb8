"""Django and Celery settings. Everything that differs between installations comes from the environment."""

import os
import secrets
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import django_stubs_ext
import environ
from django.core.exceptions import ImproperlyConfigured

from marketportal.accounts.providers import read_providers
from marketportal.home import data_folder, stored_secret

django_stubs_ext.monkeypatch()
env = environ.Env()

PACKAGE_DIR = Path(__file__).resolve().parent
HOME = data_folder()

DEMO = env.bool("MARKETPORTAL_DEMO", default=False)
TRAINING_MODE = env.bool("MARKETPORTAL_TRAINING", default=DEMO)
DEBUG = env.bool("DEBUG", default=False)

_key, _url = os.environ.get("SECRET_KEY"), os.environ.get("MARKETPORTAL_URL", "").rstrip("/")
_hosts = [host.strip() for host in os.environ.get("ALLOWED_HOSTS", "").split(",") if host.strip()]
if _url and not (_url.startswith(("https://", "http://")) and urlsplit(_url).hostname):
    raise ImproperlyConfigured("Write MARKETPORTAL_URL as https://portal.example")
# Commands on files need neither. Outside the demo, a server or a worker does not start without them.
MISSING_SETTINGS = [
    name
    for name, value in {"SECRET_KEY": _key, "MARKETPORTAL_URL (or ALLOWED_HOSTS)": _url or _hosts}.items()
    if not value
]
SECRET_KEY = _key or (stored_secret(HOME) if DEMO else secrets.token_urlsafe(50))
PORTAL_URL = _url or (f"https://{_hosts[0].lstrip('.')}" if _hosts and not DEMO else "http://127.0.0.1:8000")
ALLOWED_HOSTS = _hosts or [urlsplit(PORTAL_URL).hostname or "", *(["localhost"] if DEMO else [])]
CSRF_TRUSTED_ORIGINS = [PORTAL_URL]
if PORTAL_URL.startswith("https:"):
    SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = True
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_REDIRECT_EXEMPT = ["^healthz$"]  # a load balancer asks each web server directly
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True

WEB_BIND = env.str("MARKETPORTAL_BIND", default="127.0.0.1:8000")
WEB_PROCESSES = env.int("MARKETPORTAL_WEB_PROCESSES", default=os.cpu_count() or 1)
WEB_THREADS = env.int("MARKETPORTAL_WEB_THREADS", default=4)
METRICS_TOKEN = os.environ.get("MARKETPORTAL_METRICS_TOKEN", "")

INSTALLED_APPS = [
    "marketportal.accounts",
    "marketportal.audit",
    "marketportal.notifications",
    "marketportal.markets",
    "marketportal.crosszonal",
    "marketportal.participants",
    "marketportal.obligations",
    "marketportal.bids",
    "marketportal.auctions",
    "marketportal.explanations",
    "marketportal.reports",
    "marketportal.publications",
    "marketportal.transparency",
    "marketportal.studies",
    "marketportal.api",
    "settlement",
    "marketportal.operations",
    "marketportal.replay",
    "marketportal.demo",
    "marketportal.apps.PortalAdminConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django.forms",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "allauth.socialaccount",
    "allauth.socialaccount.providers.openid_connect",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "knox",
]

MIDDLEWARE = [
    "marketportal.operations.logs.log_requests",
    "marketportal.accounts.content_policy.content_policy",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "marketportal.request_limits.refuse_large_requests",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "marketportal.audit.recording.log_operators",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "marketportal.accounts.second_factor.require_second_factor",
]

ROOT_URLCONF = "marketportal.urls"
WSGI_APPLICATION = "marketportal.wsgi.application"

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [PACKAGE_DIR / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "marketportal.web.installation",
            ],
            "builtins": ["marketportal.filters"],
        },
    }
]
FORM_RENDERER = "marketportal.web.FormRenderer"

STATIC_URL = "/static/"
STATICFILES_DIRS = [PACKAGE_DIR / "static"]
WHITENOISE_USE_FINDERS = True  # served from the package, so that there is nothing to collect

DATABASES: dict[str, dict[str, Any]] = {
    "default": env.db_url("DATABASE_URL")
    if os.environ.get("DATABASE_URL")
    else {"ENGINE": "django.db.backends.sqlite3", "NAME": HOME / "portal.sqlite3"}
}
if DATABASES["default"]["ENGINE"] == "django.db.backends.sqlite3":
    # Writers queue up from the start of a transaction, which is all the locking that SQLite needs.
    DATABASES["default"]["OPTIONS"] = {
        "transaction_mode": "IMMEDIATE",
        "timeout": 60,
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL",
    }
    with suppress(OSError):
        HOME.mkdir(parents=True, exist_ok=True, mode=0o700)
else:
    DATABASES["default"].setdefault("OPTIONS", {}).setdefault("connect_timeout", 10)
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

LANGUAGE_CODE = "en"
USE_I18N = False
USE_TZ = True
TIME_ZONE = "Europe/Brussels"
FORMAT_MODULE_PATH = "marketportal.formats"

AUTH_USER_MODEL = "accounts.User"
AUTHENTICATION_BACKENDS = ["allauth.account.auth_backends.AuthenticationBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 12}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.NumericPasswordValidator"},
]
LOGIN_URL = "account_login"
LOGIN_REDIRECT_URL = "home"
ACCOUNT_ADAPTER = "marketportal.accounts.adapter.InvitationOnlyAdapter"
ACCOUNT_LOGIN_METHODS = {"email"}
ACCOUNT_SIGNUP_FIELDS = ["email*", "password1*"]
ACCOUNT_USER_MODEL_USERNAME_FIELD = None
ACCOUNT_EMAIL_VERIFICATION = "none"  # the invitation's link proves the address
ACCOUNT_EMAIL_UNKNOWN_ACCOUNTS = False
ACCOUNT_EMAIL_SUBJECT_PREFIX = EMAIL_SUBJECT_PREFIX = "[marketportal] "
ACCOUNT_REAUTHENTICATION_METHODS = ["password", "mfa"]
ACCOUNT_RATE_LIMITS = {"login": "60/m/ip", "login_failed": "20/m/ip,5/5m/key", "invite": "50/h/user"}
ALLAUTH_TRUSTED_PROXY_COUNT = env.int("MARKETPORTAL_PROXIES", default=0)
SECOND_FACTOR_REQUIRED = not DEMO
MFA_TOTP_ISSUER = "marketportal"
MFA_TOTP_TOLERANCE = 1
MFA_ALLOW_UNVERIFIED_EMAIL = True
SOCIALACCOUNT_ADAPTER = "marketportal.accounts.sso.InvitedOnlyAdapter"
SOCIALACCOUNT_PROVIDERS = read_providers(os.environ.get("MARKETPORTAL_SSO", ""))
SOCIALACCOUNT_LOGIN_ON_GET = True
CACHES = {
    # Counts of attempts and used codes, which all web servers must see, and which a flood must not push out.
    "default": {
        "BACKEND": "django.core.cache.backends.db.DatabaseCache",
        "LOCATION": "shared_cache",
        "OPTIONS": {"MAX_ENTRIES": 10**9},
    },
    "local": {"BACKEND": "django.core.cache.backends.locmem.LocMemCache"},
}

vars().update(
    env.email_url("EMAIL_URL")
    if os.environ.get("EMAIL_URL")
    else {
        "EMAIL_BACKEND": "django.core.mail.backends.filebased.EmailBackend",
        "EMAIL_FILE_PATH": HOME / "mail",
    }
)
EMAIL_TIMEOUT = 10
DEFAULT_FROM_EMAIL = env.str("DEFAULT_FROM_EMAIL", default="marketportal@localhost")

# Day-ahead prices are fetched only where a token is set.
ENTSOE_TOKEN = os.environ.get("ENTSOE_API_TOKEN", "")
ENTSOE_URL = env.str("ENTSOE_API_URL", default="https://web-api.tp.entsoe.eu/api")
# Results are posted only to a platform whose address is set.
POST_TO = {
    platform: {"url": url, "token": os.environ.get(f"{platform}_POST_TOKEN", "")}
    for platform in ("ENTSOE", "NUCS")
    if (url := os.environ.get(f"{platform}_POST_URL"))
}

# Uploads that arrived in time may still be on their way into the database at the gate's instant.
GATE_GRACE_SECONDS = env.int("MARKETPORTAL_GATE_GRACE", default=10)
# Seconds for a clearing, unless an operator gives a run more or less.
CLEARING_TIME_LIMIT = env.int("MARKETPORTAL_TIME_LIMIT", default=300)
# The proofs that one BSP may ask for in any 24 hours.
PROOFS_PER_DAY = env.int("MARKETPORTAL_PROOFS_PER_DAY", default=10)
# Where the ECB's rates are fetched from. Nothing is fetched without it.
ECB_RATES_URL = env.str("ECB_RATES_URL", default="")

API_ROUTES = ["marketportal.api.routes", "settlement.api"]  # their `urlpatterns` are served under /api/v1/
API_REQUESTS_PER_MINUTE = env.int("MARKETPORTAL_API_RATE", default=600)
API_BAD_TOKENS_PER_MINUTE = 30
REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": ["marketportal.api.access.BearerToken"],
    "DEFAULT_PERMISSION_CLASSES": ["marketportal.api.access.HasRole"],
    "DEFAULT_THROTTLE_CLASSES": ["marketportal.api.throttling.PerPerson"],
    "DEFAULT_PARSER_CLASSES": [],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PAGINATION_CLASS": "marketportal.api.lists.Pages",
    "DEFAULT_FILTER_BACKENDS": ["marketportal.api.lists.Filters"],
    "DEFAULT_SCHEMA_CLASS": "marketportal.api.schema.Operation",
    "DEFAULT_METADATA_CLASS": None,
    "EXCEPTION_HANDLER": "marketportal.api.errors.refusal",
    "URL_FORMAT_OVERRIDE": None,
}
SPECTACULAR_SETTINGS = {
    "TITLE": "marketportal API",
    "VERSION": "1",
    "DESCRIPTION": "Send a token as `Authorization: Bearer TOKEN`. Money and MW are decimal strings.",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "ENUM_GENERATE_CHOICE_DESCRIPTION": False,
    "POSTPROCESSING_HOOKS": [],  # choices stay with their field, and need no names of their own
}
KNOX_TOKEN_MODEL = "api.Token"
REST_KNOX = {"AUTH_HEADER_PREFIX": "Bearer"}
MIGRATION_MODULES = {"knox": None}  # its one model is swapped for ours

CELERY_BROKER_URL = os.environ.get("CELERY_BROKER_URL") or f"sqla+sqlite:///{HOME / 'broker.sqlite3'}"
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_TASK_IGNORE_RESULT = True
CELERY_TASK_DEFAULT_QUEUE = env.str("MARKETPORTAL_QUEUE", default="marketportal")
CELERY_TASK_ROUTES = ["marketportal.celery.route"]
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_BROKER_CONNECTION_MAX_RETRIES = None  # wait for the broker, however long it is away
CELERY_WORKER_CANCEL_LONG_RUNNING_TASKS_ON_CONNECTION_LOSS = True  # none is acknowledged late; ends a warning
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_BEAT_SCHEDULER = "celery.beat:Scheduler"  # it keeps no file

_log_format = env.str("MARKETPORTAL_LOG_FORMAT", default="plain" if DEMO or MISSING_SETTINGS else "json")
_log_level = env.str("MARKETPORTAL_LOG_LEVEL", default="INFO" if _log_format == "json" else "WARNING").upper()
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "plain": {"format": "%(asctime)s %(levelname)s %(name)s %(message)s"},
        "json": {"()": "marketportal.operations.logs.JsonFormatter"},
    },
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": _log_format}},
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {
        "marketportal": {"level": _log_level},
        "settlement": {"level": _log_level},
        "django": {"handlers": [], "level": "ERROR"},
        # A request past a limit is no error of the portal's. Its own line has the status.
        **{
            f"django.security.{name}": {"level": "CRITICAL"}
            for name in ("RequestDataTooBig", "TooManyFieldsSent", "TooManyFilesSent")
        },
        "gunicorn.error": {"handlers": [], "level": _log_level, "propagate": True},
        "gunicorn.access": {"handlers": [], "level": "ERROR"},  # it would log whole paths
        "waitress.queue": {"level": "ERROR"},
    },
}
