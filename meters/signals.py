from typing import Any

from django.dispatch import Signal

from meters.store.sharing import sharing_segments


class _SharingSignal(Signal):
    """Its receivers read much the same segments, which are decoded once for them all."""

    def send(self, sender: Any, **named: Any) -> Any:
        with sharing_segments():
            return super().send(sender, **named)


# Sent inside a job of the meter's lane, after its readings or its site data changed. The arguments are
# ``meter``, and the ``start`` and ``end`` of the affected span, either of which is None for no bound.
# A job may run twice, so receivers recompute; they never add.
readings_changed = _SharingSignal()

# Sent with ``upload``, in the transaction that marks it done, failed or in need of mapping.
upload_finished = Signal()
