from django.apps import AppConfig

from meters.signals import readings_changed


class EmissionConfig(AppConfig):
    name = "analytics.emission"

    def ready(self) -> None:
        from analytics.refreshing import refresh

        readings_changed.connect(refresh)
