from rest_framework import serializers, viewsets

from pqportal.accounts.roles import Right
from pqportal.jobs.models import Job
from pqportal.web.api import Scoped


class JobSerializer(serializers.ModelSerializer):
    class Meta:
        model = Job
        fields = [
            "id",
            "kind",
            "title",
            "state",
            "attempts",
            "progress_pct",
            "step",
            "error",
            "created_at",
            "finished_at",
        ]


class JobViewSet(Scoped, viewsets.ReadOnlyModelViewSet):
    """Background work and its progress, newest first."""

    right = Right.STAFF
    queryset = Job.objects.all()
    serializer_class = JobSerializer
    filterset_fields = ["kind", "state"]
    search_fields = ["title"]


ROUTES = [("jobs", JobViewSet, "job")]
