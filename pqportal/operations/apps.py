from django.apps import AppConfig
from django.db.models.signals import post_migrate


class OperationsConfig(AppConfig):
    name = "pqportal.operations"

    def ready(self) -> None:
        from pqportal.operations.formats import stamp

        post_migrate.connect(stamp, sender=self)
