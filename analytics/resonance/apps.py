from django.apps import AppConfig

from meters.signals import readings_changed


class ResonanceConfig(AppConfig):
    name = "analytics.resonance"

    def ready(self) -> None:
        from analytics.compliance.standards import finding_uses
        from analytics.resonance import estimates, studies

        readings_changed.connect(estimates.refresh)
        readings_changed.connect(studies.on_new_readings)
        finding_uses.connect(studies.uses_of_limit_set)
