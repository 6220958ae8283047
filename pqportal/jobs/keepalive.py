"""Having PostgreSQL notice a machine that has vanished.

Its open transaction keeps a meter's lock, for which the job's heir waits. By default the server asks after
a silent client in two hours. The settings' own keepalives act only on the client's side.
"""

from typing import Any

# Not as options of the connection, which a pooler would refuse.
_PATIENCE = (
    "SET tcp_keepalives_idle = 15; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 3; "
    "SET tcp_user_timeout = 30000"
)


def ask_for_keepalives(connection: Any, **kwargs: Any) -> None:
    """Receives ``connection_created``."""
    if connection.vendor == "postgresql":
        with connection.wrap_database_errors:
            connection.connection.execute(_PATIENCE)
