from django.urls import include, path
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView
from rest_framework.routers import SimpleRouter

from analytics import api as results_api
from analytics.alerts import api as alerts_api
from analytics.billing import api as billing_api
from analytics.compliance import api as compliance_api
from analytics.home import home
from analytics.reports import api as reports_api
from analytics.resonance import api as resonance_api
from meters import api as meters_api
from pqportal.accounts import api as accounts_api
from pqportal.health import healthz
from pqportal.jobs import api as jobs_api

router = SimpleRouter()
for module in (
    meters_api,
    results_api,
    compliance_api,
    reports_api,
    alerts_api,
    billing_api,
    resonance_api,
    accounts_api,
    jobs_api,
):
    for prefix, viewset, name in module.ROUTES:
        router.register(prefix, viewset, basename=f"api-{name}")

handler400 = "pqportal.refusals.bad_request"
handler500 = "pqportal.web.outages.server_error"
urlpatterns = [
    path("", home, name="home"),
    path("healthz", healthz, name="healthz"),
    path("api/v1/", SpectacularSwaggerSplitView.as_view(url_name="api-schema"), name="api-docs"),
    path("api/v1/schema/", SpectacularAPIView.as_view(), name="api-schema"),
    path("api/v1/", include(router.urls)),
    path("", include("pqportal.accounts.urls")),
    path("", include("pqportal.jobs.urls")),
    path("", include("pqportal.mail.urls")),
    path("", include("pqportal.operations.urls")),
    path("", include("meters.urls")),
    path("", include("meters.bulk.urls")),
    path("", include("analytics.dashboard.urls")),
    path("", include("analytics.emission.urls")),
    path("", include("analytics.compliance.urls")),
    path("", include("analytics.reports.urls")),
    path("", include("analytics.alerts.urls")),
    path("", include("analytics.billing.urls")),
    path("", include("analytics.resonance.urls")),
]
