from argparse import ArgumentParser
from typing import Any

from django.core.management.base import BaseCommand, CommandError
from django.db import connection

from pqportal.accounts.models import User
from pqportal.accounts.tokens import create_token


class Command(BaseCommand):
    help = "Print a new API token for a user, and nothing else."
    requires_system_checks = ()

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("user", metavar="USER")

    def handle(self, *args: Any, **options: Any) -> None:
        if User._meta.db_table not in connection.introspection.table_names():
            raise CommandError(
                "This PQPORTAL_HOME holds no portal yet. Run `pqportal serve` first.", returncode=2
            )
        user = User.objects.filter(username=options["user"], is_active=True).first()
        if user is None:
            raise CommandError(
                f"There is no active user “{options['user']}”. Check the name, and PQPORTAL_HOME.",
                returncode=2,
            )
        self.stdout.write(create_token(None, user, "Made on the command line"))
