"""The one settings file. It reads the environment; docs/operator/running.md lists the variables."""

from datetime import timedelta
from ipaddress import ip_network
from pathlib import Path
from urllib.parse import urlsplit

import django_stubs_ext
import environ
from django.core.exceptions import ImproperlyConfigured

from bciweb import admin_look, services
from bciweb.datadir import data_dir, kept_secret
from studies.errors import InputError

django_stubs_ext.monkeypatch()
env = environ.Env()

# A wheel carries static/ and templates/ inside the package; a checkout has them beside it.
_PACKAGE = Path(__file__).resolve().parent
ASSETS_DIR = _PACKAGE if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent
DATA_DIR = data_dir()

SECRET_KEY = env.str("BCIWEB_SECRET_KEY", "") or kept_secret(DATA_DIR / "secret-key", 48)
DEBUG = env.bool("BCIWEB_DEBUG", False)

PUBLIC_URL = env.str("BCIWEB_URL", "").rstrip("/")
_public = urlsplit(PUBLIC_URL)
if PUBLIC_URL and (_public.scheme not in ("http", "https") or not _public.hostname or _public.path):
    raise InputError(f"BCIWEB_URL is {PUBLIC_URL!r}; it should look like https://bci.example.org.")
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *filter(None, [_public.hostname])]
CSRF_TRUSTED_ORIGINS = [PUBLIC_URL] if PUBLIC_URL else []
if _public.scheme == "https":
    SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = True
    SECURE_REDIRECT_EXEMPT = [r"^(healthz|readyz|metrics)/?$"]  # asked from behind the proxy
    SECURE_SSL_HOST = _public.netloc
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
TRUSTED_PROXIES = env.list("BCIWEB_PROXIES", default=["127.0.0.1", "::1"] if PUBLIC_URL else [])
try:
    TRUSTED_PROXIES = [str(ip_network(proxy.strip())) for proxy in TRUSTED_PROXIES]
except ValueError as error:
    raise InputError(f"BCIWEB_PROXIES should look like 10.0.0.5,10.1.0.0/16: {error}.") from error

# Paths hold tokens, so none is sent on. With no-referrer, a POST would lose the Origin CSRF needs.
SECURE_REFERRER_POLICY = "strict-origin"
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        **{f"{kind}-src": ["'self'"] for kind in ("default", "script", "style")},
        "img-src": ["'self'", "data:"],
        "form-action": ["'self'"],
        **{name: ["'none'"] for name in ("object-src", "base-uri", "frame-ancestors")},
    }
}

INSTALLED_APPS = [
    "unfold.apps.BasicAppConfig",
    "studies.admin_config.AdminConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "axes",
    "csp",
    "django_otp",
    "django_otp.plugins.otp_totp",
    "ninja",
    "bciweb.backends",
    "studies",
    "devices",
    "calibration",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "studies.accounts.middleware.ContentPolicy",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "calibration.participant.language.middleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "studies.accounts.middleware.idle_time_out",
    "studies.rules.middleware",
    "bciweb.middleware.NulInText",
    "axes.middleware.AxesMiddleware",
]
ROOT_URLCONF = "bciweb.urls"
ASGI_APPLICATION = "bciweb.asgi.application"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [ASSETS_DIR / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ]
        },
    }
]

DATABASES = {
    "default": {
        "ENGINE": "django.db.backends.sqlite3",
        "NAME": DATA_DIR / "bciweb.sqlite3",
        "CONN_MAX_AGE": 600,
        "OPTIONS": {
            # An acknowledged frame must outlive a power cut. On macOS, only fullfsync empties the
            # drive's own cache; other systems ignore it.
            "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; PRAGMA fullfsync=ON",
            # A transaction that reads and then writes would otherwise fail instead of waiting.
            "transaction_mode": "IMMEDIATE",
            "timeout": 30,
        },
    }
}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
_headsets = env.str("BCIWEB_MAX_HEADSETS", "150")
if not _headsets.isdecimal():
    raise InputError(f"BCIWEB_MAX_HEADSETS is {_headsets!r}; it should be a whole number.")
MAX_HEADSETS = int(_headsets)
CHANNEL_LAYERS = {"default": {"BACKEND": "bciweb.backends.embedded_layer.EmbeddedLayer"}}

CELERY_BROKER_URL = "memory://localhost/"
CELERY_BROKER_TRANSPORT_OPTIONS = {"polling_interval": 0.02}
CELERY_TASK_IGNORE_RESULT = True
CELERY_TASK_DEFAULT_QUEUE = "live"
JOBS_IN_CHILD_PROCESS = True
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
# With a limit, a worker on a polled broker sleeps for seconds once it has reached it.
CELERY_WORKER_PREFETCH_MULTIPLIER = 0

DATABASE_URL, REDIS_URL = env.str("DATABASE_URL", ""), env.str("REDIS_URL", "")
MULTI_SITE = bool(DATABASE_URL or REDIS_URL)
if MULTI_SITE:
    vars().update(services.multi_site(DATABASE_URL, REDIS_URL))
METRICS_TOKEN = env.str("BCIWEB_METRICS_TOKEN", "")

AUTHENTICATION_BACKENDS = ["studies.accounts.backends.LockOut", "calibration.demo.study.Backend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
]
LOGIN_URL = "admin:login"
LOGIN_REDIRECT_URL = "admin:index"
OTP_TOTP_ISSUER = "bciweb"

_idle = env.str("BCIWEB_IDLE_MINUTES", "60")
if not _idle.isdecimal() or int(_idle) < 1:
    raise InputError(f"BCIWEB_IDLE_MINUTES is {_idle!r}; it should be a whole number from 1 up.")
IDLE_MINUTES = int(_idle)

AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=15)
# By both together, so that a stranger cannot lock someone out, nor one person a whole lab.
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_CLIENT_IP_CALLABLE = "studies.accounts.address.client_address"
AXES_LOCKOUT_TEMPLATE = "accounts/locked.html"
AXES_SENSITIVE_PARAMETERS = ["username", "ip_address", "code", "next"]
AXES_RESET_ON_SUCCESS = AXES_DISABLE_ACCESS_LOG = True
AXES_ENABLE_ADMIN = AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False

SENDS_MAIL = bool(env.str("EMAIL_URL", ""))
if SENDS_MAIL:
    try:
        vars().update(env.email_url("EMAIL_URL"))
    except (ImproperlyConfigured, ValueError) as error:
        raise InputError("EMAIL_URL should look like smtp+tls://user:password@host:587.") from error
DEFAULT_FROM_EMAIL = env.str("EMAIL_FROM", f"bciweb@{_public.hostname or 'localhost'}")
EMAIL_TIMEOUT = 10

TIME_ZONE = "UTC"
LANGUAGE_CODE = "en"
LANGUAGES = [("en", "English"), ("de", "Deutsch")]

STATIC_URL = "/static/"
STATICFILES_DIRS = [ASSETS_DIR / "static"]
WHITENOISE_USE_FINDERS = True  # so that there is no collectstatic step
WHITENOISE_MAX_AGE = 0  # names carry no hash, so browsers must ask again after an upgrade

_formatters = {"plain": "bciweb.logs.Formatter", "json": "bciweb.logs.JsonFormatter"}
_format = env.str("BCIWEB_LOG_FORMAT", "") or "plain"
if _format not in _formatters:
    raise InputError(f"BCIWEB_LOG_FORMAT is {_format!r}; it should be plain or json.")
# No DEBUG: at that level, libraries log the messages that they carry.
_level = env.str("BCIWEB_LOG_LEVEL", "").upper() or "WARNING"
if _level not in ("INFO", "WARNING", "ERROR"):
    raise InputError(f"BCIWEB_LOG_LEVEL is {_level!r}; it should be INFO, WARNING or ERROR.")
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {_format: {"()": _formatters[_format]}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": _format}},
    "root": {"handlers": ["stderr"], "level": _level},
    "loggers": {
        "axes": {"level": "ERROR"},
        "django": {"level": "WARNING"},
        "django.request": {"level": "ERROR"},
        # Below this it names each socket's address, and warns of every malformed request.
        "uvicorn": {"level": "ERROR"},
    },
}

UNFOLD = admin_look.UNFOLD
