"""Mail: every message has a row, and a job that delivers it."""
