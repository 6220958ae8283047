import codecs


def test_a_body_that_windows_saved_with_a_byte_order_mark_is_read(engineer):
    body = codecs.BOM_UTF8 + '{"name": "Črnuče"}'.encode()
    answer = engineer.post("/api/v1/substations/", body, content_type="application/json")
    assert (answer.status_code, answer.json()["name"]) == (201, "Črnuče")
