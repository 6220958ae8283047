from django.apps import AppConfig
from django.db.models.signals import post_migrate, pre_migrate

from meters.signals import readings_changed


class BillingConfig(AppConfig):
    name = "analytics.billing"

    def ready(self) -> None:
        from analytics.billing import freezing
        from analytics.billing.services.rechecking import recheck

        readings_changed.connect(recheck)
        pre_migrate.connect(freezing.thaw, sender=self)
        post_migrate.connect(freezing.freeze, sender=self)
