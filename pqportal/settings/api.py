"""The API and its description."""

from pqportal import __version__

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "pqportal.accounts.tokens.TokenAuthentication",
        "pqportal.accounts.throttling.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["pqportal.web.api.HasRight"],
    "DEFAULT_PARSER_CLASSES": [
        f"pqportal.web.parsers.{kind}Parser" for kind in ("JSON", "Form", "MultiPart")
    ],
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
    "POSTPROCESSING_HOOKS": [
        "drf_spectacular.hooks.postprocess_schema_enums",
        "pqportal.accounts.throttling.describe_limits",
    ],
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
