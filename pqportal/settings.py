"""Settings, taken from the environment. docs/running.md lists the variables."""

from datetime import timedelta
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import environ
from django.utils.translation import gettext_lazy

from meters.readers.limits import MAX_FILE_BYTES
from pqportal import __version__
from pqportal.home import broker_socket, prepare_home, secret_key

env = environ.Env()
PACKAGE = Path(__file__).resolve().parent
HOME = prepare_home()

SECRET_KEY = env.str("PQPORTAL_SECRET_KEY", "") or secret_key(HOME)
DEBUG = env.bool("PQPORTAL_DEBUG", False)
ALLOWED_HOSTS = ["127.0.0.1", "localhost", "[::1]", *env.list("PQPORTAL_HOSTS", default=[])]

INSTALLED_APPS = [
    "pqportal",
    "pqportal.web",
    "pqportal.accounts",
    "pqportal.jobs",
    "pqportal.mail",
    "meters",
    "meters.bulk",
    # These receive ``readings_changed`` in this order, and each may use what those before it stored.
    "analytics.emission",
    "analytics.compliance",
    "analytics.resonance",
    "analytics.reports",
    "analytics.alerts",
    "analytics.billing",
    "analytics.demo",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django.forms",
    "axes",
    "django_filters",
    "django_htmx",
    "rest_framework",
    "drf_spectacular",
    "drf_spectacular_sidecar",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "pqportal.web.middleware.content_security_policy",
    "pqportal.web.middleware.refuse_oversized",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.auth.middleware.LoginRequiredMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "axes.middleware.AxesMiddleware",
]
ROOT_URLCONF = "pqportal.urls"
WSGI_APPLICATION = "pqportal.wsgi.application"
# A wheel carries the templates inside the package; a checkout has them beside it.
TEMPLATE_FOLDER = next(p for p in (PACKAGE / "templates", PACKAGE.parent / "templates") if p.is_dir())
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [TEMPLATE_FOLDER],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "pqportal.accounts.roles.rights_in_templates",
            ],
            "builtins": ["django.templatetags.i18n", "pqportal.web.templatetags.portal"],
        },
    }
]
FORM_RENDERER = "pqportal.web.editing.FormRenderer"

DATABASES: dict[str, Any] = {
    "default": env.db("DATABASE_URL")
    if env.str("DATABASE_URL", "")
    else {"ENGINE": "django.db.backends.sqlite3", "NAME": HOME / "portal.sqlite3"}
}
if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    DATABASES["default"]["OPTIONS"] = {
        "transaction_mode": "IMMEDIATE",
        # A large spreadsheet of assets is one transaction, which other writers wait for.
        "timeout": 300,
        "init_command": "PRAGMA journal_mode=WAL",
    }
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

MEDIA_ROOT = HOME / "files"
MAX_UPLOAD_BYTES = min(env.int("PQPORTAL_MAX_UPLOAD_MB", MAX_FILE_BYTES >> 20) << 20, MAX_FILE_BYTES)
FILE_UPLOAD_PERMISSIONS = 0o600
WATCH_FOLDER = Path(env.str("PQPORTAL_WATCH_FOLDER", "") or HOME / "inbox").expanduser().absolute()
WATCH_SETTLE = timedelta(seconds=env.int("PQPORTAL_WATCH_SETTLE_S", 30))

STATIC_URL = "static/"
_plotly = find_spec("plotly")
STATICFILES_DIRS = [("plotly", Path(str(_plotly and _plotly.origin)).parent / "package_data")]
WHITENOISE_USE_FINDERS = True
WHITENOISE_MAX_AGE = 0 if DEBUG else 600

AUTH_USER_MODEL = "accounts.User"
AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
]
LOGIN_URL = LOGOUT_REDIRECT_URL = "login"
LOGIN_REDIRECT_URL = "home"
SESSION_COOKIE_NAME, CSRF_COOKIE_NAME = "pqportal_session", "pqportal_csrf"
AXES_FAILURE_LIMIT = 10
AXES_COOLOFF_TIME = 0.25
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_LOCKOUT_TEMPLATE = "accounts/locked_out.html"
AXES_RESET_ON_SUCCESS = True
AXES_ENABLE_ADMIN = AXES_VERBOSE = False

FILTERS_EMPTY_CHOICE_LABEL = gettext_lazy("All")

LANGUAGE_CODE = "en-gb"
TIME_ZONE = env.str("PQPORTAL_TIMEZONE", "UTC")

# Where links in mail lead. `pqportal serve` sets it to its own address.
PORTAL_URL = env.str("PQPORTAL_URL", "http://127.0.0.1:8000").rstrip("/")
# Without EMAIL_URL, mail stays in the portal's outbox.
SENDS_MAIL = bool(env.str("EMAIL_URL", ""))
if SENDS_MAIL:
    vars().update(env.email("EMAIL_URL"))
EMAIL_TIMEOUT = 20
DEFAULT_FROM_EMAIL = env.str("PQPORTAL_MAIL_FROM", "pqportal@localhost")

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "pqportal.accounts.tokens.TokenAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["pqportal.web.api.HasRight"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_FILTER_BACKENDS": [
        "django_filters.rest_framework.DjangoFilterBackend",
        "rest_framework.filters.SearchFilter",
    ],
    "DEFAULT_PAGINATION_CLASS": "pqportal.web.paging.Pagination",
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "EXCEPTION_HANDLER": "pqportal.web.api.handle_exception",
}
SPECTACULAR_SETTINGS = {
    "TITLE": "pqportal API",
    "DESCRIPTION": (
        "Make a token under *Account → API tokens* and send it as `Authorization: Token …`. "
        "To get results: `POST uploads/`, poll `uploads/{id}/` until its state is `done`, "
        "then `GET meters/{serial}/analysis/`."
    ),
    "VERSION": __version__,
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "SERVE_INCLUDE_SCHEMA": False,
    "COMPONENT_SPLIT_REQUEST": True,
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "SWAGGER_UI_SETTINGS": {"deepLinking": True, "validatorUrl": None, "docExpansion": "none"},
    "ENUM_NAME_OVERRIDES": {
        "UploadState": "meters.models.uploads.UploadState",
        "JobState": "pqportal.jobs.models.JobState",
        "BillState": "analytics.billing.models.bills.BillState",
        "BillKind": "analytics.billing.models.bills.BillKind",
        "AlertKind": "analytics.alerts.models.AlertKind",
        "AlertState": "analytics.alerts.models.AlertState",
        "Outcome": "analytics.compliance.models.Verdict",
    },
}

# Without REDIS_URL, `pqportal serve` runs a broker of its own on this socket.
BROKER_SOCKET = None if env.str("REDIS_URL", "") else broker_socket(HOME)
CELERY_BROKER_URL = env.str("REDIS_URL", "") or f"redis+socket://{BROKER_SOCKET}"
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_BROKER_TRANSPORT_OPTIONS = {"socket_connect_timeout": 2, "socket_timeout": 10}
CELERY_TASK_DEFAULT_QUEUE = "work"
CELERY_TASK_IGNORE_RESULT = True
# For beat's tasks. A job has the limit of its kind.
CELERY_TASK_TIME_LIMIT = 600
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
CELERY_BEAT_SCHEDULE = {
    task: {"task": task, "schedule": seconds, "options": {"queue": "control", "expires": seconds}}
    for task, seconds in {
        "jobs.sweep": 10,
        "bulk.poll_folder": 10,
        "reports.run_schedules": 15,
        "alerts.watch": 20,
        "billing.run_when_due": 60,
        "meters.announce_batches": 300,
        "meters.tidy_store": 3600,
        "demo.keep_current": 600,
    }.items()
}

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "%(asctime)s %(levelname)s %(name)s: %(message)s"}},
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {"pqportal": {"level": "INFO"}, "meters.bulk": {"level": "INFO"}},
}
