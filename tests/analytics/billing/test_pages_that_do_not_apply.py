from analytics.billing.services.issuing import correct
from analytics.billing.services.queries import answer, ask
from tests.making import text


def refusals(client, *urls):
    """For each address, the page that it led to. It must not have opened."""
    pages = [client.get(url, follow=True) for url in urls]
    assert [url for url, page in zip(urls, pages, strict=True) if not page.redirect_chain] == []
    return [text(page) for page in pages]


def test_an_issued_bill_cannot_be_discarded_or_issued_again(issued, clerk):
    discard, issue = refusals(clerk, f"/bills/{issued.pk}/discard/", f"/bills/{issued.pk}/issue/")
    assert "Only a draft can be discarded" in discard
    assert "no longer a draft" in issue
    assert "no such draft" in refusals(clerk, "/bills/issue/")[0]


def test_a_draft_a_credit_note_and_a_cancelled_bill_refuse_what_is_not_for_them(issued, clerk):
    note, (draft,) = correct(None, issued, "Wrong")
    actions = {issued: ["correct"], note: ["correct", "paid", "discard"], draft: ["correct", "paid", "query"]}
    refusals(clerk, *(f"/bills/{bill.pk}/{name}/" for bill, names in actions.items() for name in names))


def test_a_query_is_answered_once(issued, clerk):
    answer(clerk.user, query := ask(clerk.user, issued, "Why?"), "Because.")
    assert "answered already" in refusals(clerk, f"/queries/{query.pk}/answer/")[0]


def test_a_tariff_in_use_offers_no_change_that_would_be_refused(issued, clerk):
    version, tariff = issued.tariff_version, issued.tariff_version.tariff
    refusals(
        clerk,
        *(f"/tariff-versions/{version.pk}/{name}/" for name in ("edit", "delete")),
        *(f"/tariffs/{tariff.pk}/{name}/" for name in ("assign", "delete")),
    )
    assert "Delete" not in text(clerk.get(f"/tariffs/{tariff.pk}/edit/"))
