import re

import pytest


@pytest.mark.parametrize(
    "path", ["/", "/login/", "/meters/?csv=1", "/api/v1/", "/api/v1/meters/", "/nowhere/"]
)
def test_an_answer_forbids_inline_script_framing_and_caching(engineer, path):
    answer = engineer.get(path)
    policy = dict(part.strip().split(" ", 1) for part in answer["Content-Security-Policy"].split(";"))
    assert policy.get("script-src", policy["default-src"]) == "'self'"
    assert policy["frame-ancestors"] == policy["object-src"] == policy["base-uri"] == "'none'"
    assert {"private", "no-store"} <= set(answer["Cache-Control"].split(", "))


def test_static_files_may_be_cached(client):
    assert "public" in client.get("/static/pqportal/portal.css")["Cache-Control"]


def test_no_template_has_inline_script(settings):
    inline = re.compile(
        r"<script(?![^>]*(?:\bsrc=|application/json))|<[^>]*\s(?:on[a-z]+=|hx-on)|javascript:"
    )
    pages = list(settings.TEMPLATE_FOLDER.rglob("*.html"))
    assert len(pages) > 50
    assert [page.name for page in pages if inline.search(page.read_text())] == []
