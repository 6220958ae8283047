"""The portal's own settings, in a throw-away home and with no broker."""

import atexit
import os
import shutil
import tempfile

os.environ["PQPORTAL_HOME"] = tempfile.mkdtemp(prefix="pqportal-tests-")
atexit.register(shutil.rmtree, os.environ["PQPORTAL_HOME"], ignore_errors=True)
os.environ["DATABASE_URL"] = os.environ.get("PQPORTAL_TEST_DATABASE_URL", "")
os.environ["EMAIL_URL"] = ""
os.environ["REDIS_URL"] = "memory://"

from pqportal.settings import *  # noqa: E402, F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
CELERY_BROKER_TRANSPORT_OPTIONS = {}
WHITENOISE_AUTOREFRESH = True
