from django.urls import path

from pqportal.operations.metrics import Metrics
from pqportal.operations.status import StatusPage

urlpatterns = [
    path("status/", StatusPage.as_view(), name="status"),
    path("metrics", Metrics.as_view(), name="metrics"),
]
