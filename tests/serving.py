"""A real ``pqportal serve``, on a loopback port of its own."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path
from textwrap import dedent
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import HTTPCookieProcessor, ProxyHandler, Request, build_opener

from django.core.files.base import ContentFile
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart

COMMAND = [sys.executable, "-m", "pqportal"]
PASSWORD = "only for these tests"
_SETTINGS = ("DJANGO_SETTINGS_MODULE", "DATABASE_URL", "REDIS_URL", "EMAIL_URL")


def wait_for(condition, seconds=120, pause_s=0.2):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(pause_s)
    return found


def environment(home, **extra):
    inherited = {
        k: v for k, v in os.environ.items() if k not in _SETTINGS and not k.startswith(("PQPORTAL_", "AWS_"))
    }
    return inherited | {"PQPORTAL_HOME": str(home)} | extra


def processes():
    """{process id: (parent's id, command line)} of everything that is alive."""
    listing = subprocess.run(
        ["ps", "-Aww", "-o", "pid=,ppid=,stat=,args="], capture_output=True, text=True
    ).stdout
    rows = (line.split(None, 3) for line in listing.splitlines())
    return {
        int(row[0]): (int(row[1]), row[3]) for row in rows if len(row) == 4 and not row[2].startswith("Z")
    }


class Visitor:
    """Keeps cookies and fills in forms, without the cost of a browser."""

    def __init__(self):
        self.opener = build_opener(ProxyHandler({}), HTTPCookieProcessor())

    def open(self, url, data=None):
        return self.opener.open(url, data, timeout=60)

    def submit(self, url, **fields):
        token = re.search(r'name="csrfmiddlewaretoken" value="(\w+)"', self.open(url).read().decode())[1]
        return self.open(url, urlencode(fields | {"csrfmiddlewaretoken": token}).encode())


class Running:
    """A portal in other processes, which have the variables ``env`` and answer at ``url``."""

    command = COMMAND

    def run(self, *arguments):
        done = subprocess.run([*self.command, *arguments], env=self.env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    def open(self, path, token="", data=None):
        headers = {"Authorization": f"Token {token}", "Content-Type": "application/json"} if token else {}
        body = None if data is None else json.dumps(data).encode()
        return build_opener(ProxyHandler({})).open(Request(self.url + path, body, headers), timeout=60)

    def upload(self, token, meter, content, name="readings.csv"):
        body = encode_multipart(BOUNDARY, {"meter": meter, "file": ContentFile(content, name)})
        headers = {"Authorization": f"Token {token}", "Content-Type": MULTIPART_CONTENT}
        with build_opener(ProxyHandler({})).open(
            Request(f"{self.url}/api/v1/uploads/", body, headers)
        ) as answer:
            return json.load(answer)["id"]

    def administrator(self):
        """Creates one, and returns its token."""
        self.env["DJANGO_SUPERUSER_PASSWORD"] = PASSWORD
        self.run("createsuperuser", "--noinput", "--username", "admin")
        return self.run("token", "admin")

    def api(self, path, token, data=None):
        with self.open(f"/api/v1/{path}", token, data) as answer:
            return json.load(answer)

    def signed_in(self, username="admin", password=PASSWORD):
        visitor = Visitor()
        assert "/login/" not in visitor.submit(f"{self.url}/login/", username=username, password=password).url
        return visitor

    def shell(self, code):
        """Run Python in the portal, with the tests' helpers at hand."""
        root = str(Path(__file__).parents[1])
        preamble = f"import sys; sys.path.append({root!r})\nfrom tests import making\n"
        return self.run("shell", "-v0", "-c", preamble + dedent(code))

    def status_of(self, path, token=""):
        try:
            with self.open(path, token) as answer:
                return answer.status
        except HTTPError as error:
            return error.code
        except OSError:
            return None


class Portal(Running):
    def __init__(self, home, *arguments, command=COMMAND, **variables):
        self.command = command
        self.home, self.env = Path(home), environment(home, **variables)
        self.log = self.home.with_suffix(".out")
        with self.log.open("w") as output:
            self.process = subprocess.Popen(
                [*command, "serve", "--port", "0", *arguments],
                env=self.env,
                stdout=output,
                stderr=subprocess.STDOUT,
            )

    def __enter__(self):
        try:
            wait_for(lambda: "Ctrl-C" in self.output or self.process.poll() is not None)
            assert self.process.poll() is None, self.output
        except BaseException:
            self.stop()
            raise
        self.url = re.search(r"(http://\S+)/", self.output)[1]
        self.passwords = dict(re.findall(r"^  (\w+) +(\w+)$", self.output, re.M))
        return self

    def __exit__(self, *error):
        self.stop()

    @property
    def output(self):
        return self.log.read_text()

    def stop(self):
        self.process.send_signal(signal.SIGINT)
        return self.process.wait(60)

    def descendants(self):
        alive, found = processes(), {self.process.pid}
        while more := {pid for pid, (parent, _) in alive.items() if parent in found} - found:
            found |= more
        return {pid: alive[pid][1] for pid in found - {self.process.pid}}
