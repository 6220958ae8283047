"""Alerts: raised once, acknowledged by staff, and cleared by themselves."""
