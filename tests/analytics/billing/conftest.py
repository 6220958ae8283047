import pytest

from analytics.billing.services.issuing import issue
from tests import making
from tests.analytics.billing import billing


@pytest.fixture
def contract(meter):
    return making.contract(meter)


@pytest.fixture
def clerk(signed_in):
    return signed_in("billing")


@pytest.fixture
def issued(meter, contract):
    """January's bill for 240 hours of readings: 1,200 kvarh at 0.10, and 20 % tax, so 144.00."""
    billing.tariff(contract, tax_pct="20")
    making.upload(meter, billing.hours(240))
    return issue(None, *billing.run())
