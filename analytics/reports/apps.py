from django.apps import AppConfig

from meters.signals import readings_changed


class ReportsConfig(AppConfig):
    name = "analytics.reports"

    def ready(self) -> None:
        from analytics.compliance.standards import finding_uses
        from analytics.reports import outdating, scheduling

        readings_changed.connect(outdating.check_reports)
        finding_uses.connect(scheduling.uses_of_limit_set)
