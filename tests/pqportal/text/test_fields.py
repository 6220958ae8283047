"""A field takes any text, or says which text it takes."""

import csv
import io

import pytest
from django.core.exceptions import ValidationError
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from meters.models import Customer, Original
from pqportal.web.tables import csv_bytes
from tests import making
from tests.pqportal.text.marked import RESTRICTED, file_name, free_fields, marked, squeezed, typed_fields


def test_a_free_field_takes_any_text():
    for name, field in free_fields().items():
        text = marked(name, field.max_length)
        assert field.clean(field.formfield().clean(text), None) == text, name


@pytest.mark.parametrize("name", RESTRICTED)
def test_a_restricted_field_says_what_it_takes(name):
    with pytest.raises(ValidationError, match=RESTRICTED[name]):
        typed_fields()[name].clean("<b>", None)


def test_a_form_and_the_api_store_the_same_text(engineer):
    text = marked("meters.Customer.name", 200)
    engineer.post(reverse("customer-new"), {"name": text, "number": "1"})
    engineer.post("/api/v1/customers/", {"name": text, "number": "2"}, "application/json")
    assert list(Customer.objects.values_list("name", flat=True)) == [text, text]


@pytest.mark.parametrize("delimiter", [",", ";", "\t"], ids=ascii)
def test_no_formula_appears_whichever_separator_a_spreadsheet_expects(delimiter):
    content = csv_bytes([["Number", "Name"], ["1", 'a;=1+1;"@A1\t+1\r\n-1+1']]).decode("utf-8-sig")
    cells = [
        cell for row in csv.reader(io.StringIO(content, newline=""), delimiter=delimiter) for cell in row
    ]
    assert "=1+1" in "".join(cells)
    assert [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))] == []


def test_an_address_cannot_bring_a_header_or_a_second_recipient(engineer):
    for address in ("a@example.org\r\nBcc: b@example.org", "a@example.org, b@example.org"):
        answer = engineer.post("/api/v1/customers/", {"name": "A", "number": "1", "email": address})
        assert answer.json() == {"email": ["Enter a valid email address."]}


def test_an_uploaded_file_keeps_its_name_without_the_line_break(engineer, meter):
    name = file_name("meters.Original.name").replace("\r\n", "").replace('"', "%22")
    engineer.post("/api/v1/uploads/", {"meter": "M-1", "file": SimpleUploadedFile(name, making.table())})
    assert squeezed(Original.objects.get().name) == squeezed(name)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ('{"name": "a\\u0000"}', "null character"),
        ('{"notes": {"\\ud800": 1}}', "half of a surrogate pair"),
        ('{"notes": 1e999}', "too large"),
        ("[" * 40 + "]" * 40, "nested"),
    ],
)
def test_json_that_cannot_be_kept_is_refused_with_the_cause(engineer, body, cause):
    answer = engineer.post("/api/v1/substations/", body, "application/json")
    assert answer.status_code == 400
    assert cause in answer.content.decode()
