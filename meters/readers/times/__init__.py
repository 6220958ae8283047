"""Time stamps as written to the UTC ends of regular intervals."""
