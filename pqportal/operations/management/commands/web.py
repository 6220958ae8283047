from argparse import ArgumentParser
from typing import Any

from pqportal.operations.processes import ProcessCommand, count
from pqportal.serve import programs


class Command(ProcessCommand):
    help = "Run the web server alone, for a TLS proxy to pass requests to."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--bind", default="127.0.0.1:8000", help="address and port (default: %(default)s)"
        )
        parser.add_argument("--processes", type=count, default=2, help="of 4 threads each (default: 2)")

    def program(self, **options: Any) -> list[str]:
        return programs.web(options["bind"], options["processes"], grace_s=30)
