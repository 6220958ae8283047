from celery import shared_task

from analytics.alerts.conditions import watch_silence
from analytics.alerts.models import Alert
from analytics.alerts.services import announce


@shared_task(name="alerts.watch")
def watch() -> None:
    watch_silence()
    # Asking first spares SQLite a write lock on every tick.
    if Alert.objects.filter(is_announced=False).exists():
        announce()
