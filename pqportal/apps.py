from importlib import import_module

from django.apps import AppConfig


class PortalConfig(AppConfig):
    name = "pqportal"

    def ready(self) -> None:
        import_module("pqportal.celery")
