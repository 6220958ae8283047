import pytest
from playwright.sync_api import expect

from tests.making import pdf_pages


@pytest.mark.parametrize("username", ["customer1", "customer2"])
def test_a_customer_opens_last_months_bill_on_a_phone_and_downloads_its_pdf(visit, username):
    page = visit(username, width=375)
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    page.get_by_role("link", name="Understand this bill").click()
    expect(page.locator(".chart .bars .point path").first).to_be_attached()
    expect(page.locator(".bill-lines tr").last).to_contain_text("Total")
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    total = " ".join(page.locator(".amount").inner_text().split())
    with page.expect_download() as download:
        page.get_by_role("link", name="Download PDF").click()
    assert f"To pay: {total}" in pdf_pages(download.value.path().read_bytes())[0]
