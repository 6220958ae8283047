import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.serving import Portal, wait_for

CHROMIUM = (
    os.environ.get("PQPORTAL_TEST_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
)
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    """For one module at a time, since Django refuses database calls while Playwright's event loop runs."""
    if not CHROMIUM:
        pytest.skip("no Chromium on the PATH, so the browser tests are skipped")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-quic"])


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo on real processes, once all its jobs have finished."""
    if not CHROMIUM:
        pytest.skip("no Chromium on the PATH, so the browser tests are skipped")
    with Portal(tmp_path_factory.mktemp("demo") / "home", "--demo") as portal:
        portal.token = portal.run("token", "admin")
        wait_for(
            lambda: {job["state"] for job in portal.api("jobs/", portal.token)["results"]} == {"done"}, 300
        )
        yield portal


@pytest.fixture
def visit(demo, browser):
    """``visit("engineer")`` signs in, and ``visit("")`` does not.

    A console error or a request to another host fails the test.
    """
    faults, contexts = [], []

    def sign_in(username, width=1300):
        contexts.append(browser.new_context(base_url=demo.url, viewport={"width": width, "height": 900}))
        page = contexts[-1].new_page()
        own = (demo.url, "data:", "blob:")
        page.on(
            "console", lambda message: message.type == "error" and faults.append((page.url, message.text))
        )
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
        if not username:
            return page
        page.goto("/")
        page.get_by_label("User name").fill(username)
        page.get_by_label("Password").fill(demo.passwords[username])
        page.get_by_role("button", name="Sign in").click()
        page.wait_for_url(f"{demo.url}/")
        return page

    yield sign_in
    for context in contexts:
        context.close()
    assert faults == []
