"""What the other settings build on."""

import environ

from pqportal.home import prepare_home

env = environ.Env()
HOME = prepare_home()
DEBUG = env.bool("PQPORTAL_DEBUG", False)
# Where users reach the portal. `pqportal serve` sets it to its own address.
PORTAL_URL = env.str("PQPORTAL_URL", "http://127.0.0.1:8000").rstrip("/")
