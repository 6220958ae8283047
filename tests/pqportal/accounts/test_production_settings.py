"""What follows from PQPORTAL_URL, in processes of their own."""

import re
import runpy
import subprocess
from http.client import HTTPConnection
from http.cookies import SimpleCookie
from urllib.parse import urlencode

import pytest
from django.core.exceptions import ImproperlyConfigured

from pqportal.settings import security
from tests.serving import COMMAND, PASSWORD, Portal, environment

URL = "https://pq.example.org"


def check(home, **variables):
    command = [*COMMAND, "check", "--deploy", "--fail-level", "WARNING"]
    return subprocess.run(command, env=environment(home, **variables), capture_output=True, text=True)


@pytest.fixture
def settings_for(monkeypatch):
    def load(url, **variables):
        monkeypatch.setattr("pqportal.settings.base.PORTAL_URL", url)
        for name, value in variables.items():
            monkeypatch.setenv(f"PQPORTAL_{name}", value)
        return runpy.run_path(security.__file__)

    return load


def test_the_deployment_check_is_clean_with_nothing_silenced(tmp_path):
    done = check(tmp_path, PQPORTAL_URL=URL)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout == "System check identified no issues (0 silenced).\n"


def test_debug_is_refused_with_https(tmp_path):
    done = check(tmp_path, PQPORTAL_URL=URL, PQPORTAL_DEBUG="on")
    assert done.returncode == 2
    assert "PQPORTAL_DEBUG" in done.stderr


@pytest.mark.parametrize(
    ("url", "host", "origin"),
    [
        ("HTTPS://PQ.example.org:443", "pq.example.org", URL),
        (f"{URL}:8443", "pq.example.org", f"{URL}:8443"),
        ("https://[2001:db8::1]", "[2001:db8::1]", "https://[2001:db8::1]"),
        ("https://bücher.example", "xn--bcher-kva.example", "https://xn--bcher-kva.example"),
    ],
)
def test_the_host_and_origin_are_those_that_a_browser_sends(settings_for, url, host, origin):
    found = settings_for(url)
    assert host in found["ALLOWED_HOSTS"]
    assert (found["CSRF_TRUSTED_ORIGINS"], found["PROXIES"]) == ([origin], 1)


def test_plain_http_believes_no_proxy_and_asks_for_no_tls(settings_for):
    found = settings_for("http://pq.lan:8000")
    assert found["PROXIES"] == 0
    assert [name for name in found if "SECURE" in name] == []


def test_variables_set_the_limits_the_proxies_and_the_second_factor(settings_for):
    found = settings_for(URL, LIMIT_API="50", PROXIES="2", REQUIRE_SECOND_FACTOR="On", SESSION_HOURS="8")
    assert (found["RATE_LIMITS"]["api"], found["PROXIES"]) == (50, 2)
    assert (found["REQUIRE_SECOND_FACTOR"], found["SESSION_COOKIE_AGE"]) == (True, 28800)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("URL", "pq.example.org"),
        ("URL", "https://pq.example.org:port"),
        ("PROXIES", "-1"),
        ("LIMIT_API", "10/s"),
        ("SESSION_HOURS", "0"),
        ("REQUIRE_SECOND_FACTOR", "staff"),
    ],
)
def test_a_bad_value_is_refused_by_name(settings_for, name, value):
    with pytest.raises(ImproperlyConfigured, match=f"PQPORTAL_{name}"):
        settings_for(value) if name == "URL" else settings_for(URL, **{name: value})


def test_a_running_portal_behind_the_headers_of_the_documented_proxy(tmp_path):
    proxied = {"Host": "pq.example.org", "X-Forwarded-Proto": "https", "X-Forwarded-For": "192.0.2.7"}
    with Portal(tmp_path / "home", PQPORTAL_URL=URL) as portal:

        def ask(path, headers, form=None):
            connection = HTTPConnection(portal.url.removeprefix("http://"), timeout=60)
            kind = {"Content-Type": "application/x-www-form-urlencoded"}
            connection.request("POST" if form else "GET", path, form and urlencode(form), headers | kind)
            answer = connection.getresponse()
            answer.text = answer.read().decode()
            answer.cookies = SimpleCookie("; ".join(answer.headers.get_all("Set-Cookie", [])))
            connection.close()
            return answer

        assert ask("/setup/", proxied).status == 403
        assert ask("/setup/", {"X-Forwarded-Proto": "https"}).status == 403
        assert ask("/meters/?q=a", {}).headers["Location"] == f"{URL}/meters/?q=a"
        assert ask("/login/", proxied | {"Host": "other.example.org"}).status == 400
        token = {"Authorization": f"Token {portal.administrator()}"}
        assert ask("/healthz", {}).status in (200, 503)
        assert ask("/metrics", token).status == 200

        page = ask("/login/", proxied)
        assert page.headers["Strict-Transport-Security"] == "max-age=31536000; includeSubDomains; preload"
        assert page.cookies["pqportal_csrf"]["secure"]
        form = {"username": "admin", "password": PASSWORD}
        form["csrfmiddlewaretoken"] = re.search(r'name="csrfmiddlewaretoken" value="(\w+)"', page.text)[1]
        browser = proxied | {"Cookie": f"pqportal_csrf={page.cookies['pqportal_csrf'].value}"}
        assert ask("/login/", browser | {"Origin": "https://other.example.org"}, form).status == 403
        session = ask("/login/", browser | {"Origin": URL}, form).cookies["pqportal_session"]
        assert (session["secure"], session["httponly"], session["samesite"]) == (True, True, "Lax")
        assert "192.0.2.7" in ask("/api/v1/audit/?action=signed+in", proxied | token).text


def test_a_secret_key_may_begin_with_a_dollar_sign(settings_for):
    assert settings_for(URL, SECRET_KEY="$ame on every machine")["SECRET_KEY"] == "$ame on every machine"
