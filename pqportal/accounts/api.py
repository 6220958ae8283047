from rest_framework import serializers, viewsets

from pqportal.accounts.models import AuditEntry
from pqportal.accounts.roles import Right
from pqportal.web.api import Scoped


class AuditEntrySerializer(serializers.ModelSerializer):
    class Meta:
        model = AuditEntry
        fields = ["id", "time", "username", "action", "kind", "object_id", "object_name", "changes"]


class AuditViewSet(Scoped, viewsets.ReadOnlyModelViewSet):
    """Who changed what, newest first. For administrators."""

    right = Right.ADMINISTER
    queryset = AuditEntry.objects.all()
    serializer_class = AuditEntrySerializer
    filterset_fields = ["username", "action", "kind", "object_id"]
    search_fields = ["object_name"]


ROUTES = [("audit", AuditViewSet, "audit")]
