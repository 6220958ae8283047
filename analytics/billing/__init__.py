"""Tariffs, bills that a customer can check, and the customer's portal."""
