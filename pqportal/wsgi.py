import gc
import os
from importlib import import_module

from django.conf import settings
from django.core.wsgi import get_wsgi_application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "pqportal.settings")

application = get_wsgi_application()
# The libraries' own objects live for ever. Were they left to the collector, it would stop a request now
# and then for a tenth of a second to look through them.
import_module(settings.ROOT_URLCONF)
gc.freeze()
