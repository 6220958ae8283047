import os
from argparse import ArgumentParser, ArgumentTypeError
from typing import Any

from pqportal.jobs.broker import QUEUES
from pqportal.operations.processes import ProcessCommand, count
from pqportal.serve import programs


def _queues(text: str) -> list[str]:
    names = [name.strip() for name in text.split(",")]
    if unknown := [name for name in names if name not in QUEUES]:
        raise ArgumentTypeError(f"there is no queue “{unknown[0]}”; choose from {', '.join(QUEUES)}")
    return names


class Command(ProcessCommand):
    help = "Run a worker alone. Start as many as you like, and at least one for each queue."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--queues",
            type=_queues,
            default="work,control",
            help=f"any of {', '.join(QUEUES)}, with commas (default: %(default)s)",
        )
        parser.add_argument(
            "--processes", type=count, default=os.cpu_count() or 2, help="jobs at once (default: one a core)"
        )

    def program(self, **options: Any) -> list[str]:
        queues = options["queues"]
        return programs.worker(queues, options["processes"], f"{queues[0]}-{os.getpid()}")
