"""Gunicorn's own lines take the portal's format too."""

from pqportal.settings import LOGGING as logconfig_dict

__all__ = ["logconfig_dict"]
