from django.apps import AppConfig
from django.db.models.signals import post_migrate, post_save, pre_migrate

from meters.signals import readings_changed


class BillingConfig(AppConfig):
    name = "analytics.billing"

    def ready(self) -> None:
        from analytics.billing import freezing
        from analytics.billing.services.following import on_contract_saved
        from analytics.billing.services.rechecking import recheck

        readings_changed.connect(recheck)
        post_save.connect(on_contract_saved, sender="meters.Contract")
        pre_migrate.connect(freezing.thaw, sender=self)
        post_migrate.connect(freezing.freeze, sender=self)
