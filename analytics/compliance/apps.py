from django.apps import AppConfig

from meters.signals import readings_changed


class ComplianceConfig(AppConfig):
    name = "analytics.compliance"

    def ready(self) -> None:
        from analytics.compliance.verdicts import refresh

        readings_changed.connect(refresh)
