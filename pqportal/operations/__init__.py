"""Keeping a portal in service: its status, metrics, backups, and the version of what it stores."""
