from pqportal.mail.models import Mail
from tests.analytics.billing import billing
from tests.making import upload


def ask(client, bill):
    return client.post(f"/api/v1/bills/{bill.pk}/query/", {"question": "Why?"})


def test_a_question_is_answered_once(signed_in, clerk, issued):
    issued.customer.users.add((customer := signed_in("customer")).user)
    issued.customer.email = "bakery@example.org"
    issued.customer.save()
    url = f"/api/v1/queries/{ask(customer, issued).json()['id']}/"
    statuses = [clerk.post(f"{url}answer/", {"answer": words}).status_code for words in (" ", "So.", "No.")]
    assert statuses == [400, 200, 400]
    assert customer.get(url).json()["answer"] == "So."
    assert Mail.objects.filter(topic__startswith="answer").count() == 1


def test_a_customer_may_have_five_questions_waiting(signed_in, issued):
    issued.customer.users.add((customer := signed_in("customer")).user)
    assert [ask(customer, issued).status_code for _ in range(6)] == [201] * 5 + [400]


def test_a_draft_cannot_be_queried(clerk, meter, contract):
    billing.tariff(contract)
    upload(meter, billing.hours(24))
    assert "A draft cannot be queried" in ask(clerk, *billing.run()).text
