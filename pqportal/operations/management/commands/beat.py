from typing import Any

from pqportal.operations.processes import ProcessCommand
from pqportal.serve import programs


class Command(ProcessCommand):
    help = "Run the scheduler alone. One is enough, and a second does no harm."

    def program(self, **options: Any) -> list[str]:
        return programs.beat()
