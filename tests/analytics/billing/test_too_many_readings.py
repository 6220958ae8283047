"""Late data makes January too large to load at once: 744 rows of 6 channels fit, and no more."""

import pytest
from django.core.exceptions import ValidationError

from analytics.billing.models import Standing
from analytics.billing.services.issuing import issue
from tests import making
from tests.analytics.billing import billing


@pytest.fixture
def draft(meter, monkeypatch):
    monkeypatch.setattr("meters.store.loading.MOST_VALUES", 744 * 6)
    billing.tariff(making.contract(meter))
    making.upload(meter, billing.hours(744))
    return billing.run()[0]


def add_a_channel(meter):
    assert making.upload(meter, billing.hours(24, f=50)).state == "done"


def test_the_upload_succeeds_and_the_issued_bill_is_marked(draft, meter):
    issue(None, draft)
    add_a_channel(meter)
    assert "too many readings" in Standing.objects.get().change


def test_the_draft_cannot_be_issued(draft, meter):
    add_a_channel(meter)
    with pytest.raises(ValidationError, match="too many readings"):
        issue(None, draft)
