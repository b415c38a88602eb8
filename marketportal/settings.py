"""Django and Celery settings. Everything that differs between installations comes from the environment."""

import os
from pathlib import Path
from urllib.parse import urlsplit

import django_stubs_ext
import environ

from marketportal.home import data_folder, stored_secret

django_stubs_ext.monkeypatch()
env = environ.Env()

PACKAGE_DIR = Path(__file__).resolve().parent
HOME = data_folder()

DEMO = env.bool("MARKETPORTAL_DEMO", default=False)
TRAINING_MODE = env.bool("MARKETPORTAL_TRAINING", default=DEMO)
PORTAL_URL = env.str("MARKETPORTAL_URL", default="http://127.0.0.1:8000").rstrip("/")

DEBUG = env.bool("DEBUG", default=False)
SECRET_KEY = os.environ.get("SECRET_KEY") or stored_secret(HOME)
ALLOWED_HOSTS = env.list("ALLOWED_HOSTS", default=[urlsplit(PORTAL_URL).hostname, "localhost"])
CSRF_TRUSTED_ORIGINS = [PORTAL_URL]
SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = PORTAL_URL.startswith("https:")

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
    "marketportal.reports",
    "marketportal.publications",
    "marketportal.api",
    "settlement",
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
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "knox",
]

MIDDLEWARE = [
    "marketportal.accounts.content_policy.content_policy",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "marketportal.web.refuse_large_requests",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "marketportal.audit.recording.log_operators",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "allauth.account.middleware.AccountMiddleware",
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

DATABASES = {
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

# Uploads that arrived in time may still be on their way into the database at the gate's instant.
GATE_GRACE_SECONDS = env.int("MARKETPORTAL_GATE_GRACE", default=10)
# Seconds for a clearing, unless an operator gives a run more or less.
CLEARING_TIME_LIMIT = env.int("MARKETPORTAL_TIME_LIMIT", default=300)
# Where the ECB's rates are fetched from. Nothing is fetched without it.
ECB_RATES_URL = env.str("ECB_RATES_URL", default="")

API_ROUTES = ["marketportal.api.routes", "settlement.api"]  # their `urlpatterns` are served under /api/v1/
API_REQUESTS_PER_MINUTE = env.int("MARKETPORTAL_API_RATE", default=600)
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
STUDY_QUEUE = f"{CELERY_TASK_DEFAULT_QUEUE}.studies"
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_BEAT_SCHEDULE_FILENAME = str(HOME / "schedule")

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "%(asctime)s %(levelname)s %(name)s %(message)s"}},
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {"django": {"handlers": [], "level": "ERROR"}, "waitress.queue": {"level": "ERROR"}},
}
