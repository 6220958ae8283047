"""The portal's own settings, in a throw-away home and with no broker."""

import atexit
import os
import shutil
import tempfile

os.environ["PQPORTAL_HOME"] = tempfile.mkdtemp(prefix="pqportal-tests-")
atexit.register(shutil.rmtree, os.environ["PQPORTAL_HOME"], ignore_errors=True)
os.environ["DATABASE_URL"] = os.environ.get("PQPORTAL_TEST_DATABASE_URL", "")
os.environ["EMAIL_URL"] = ""
for name in [name for name in os.environ if name.startswith(("PQPORTAL_URL", "PQPORTAL_LIMIT_"))]:
    del os.environ[name]
# The API's requests are counted, but only a test that lowers a limit reaches it.
os.environ["PQPORTAL_LIMIT_API"] = os.environ["PQPORTAL_LIMIT_API_ANONYMOUS"] = "1000000"
os.environ["REDIS_URL"] = "memory://"

from pqportal.settings import *  # noqa: E402, F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
CELERY_BROKER_TRANSPORT_OPTIONS = {}
WHITENOISE_AUTOREFRESH = True
