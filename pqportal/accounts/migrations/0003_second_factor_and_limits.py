from typing import Any

import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models


def spare_the_disk(apps: Any, editor: Any) -> None:
    """Every API request is counted. Unlogged, that waits for no disk, and a crash only zeroes the counts."""
    if editor.connection.vendor == "postgresql":
        editor.execute("ALTER TABLE accounts_counter SET UNLOGGED")


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0002_gateway_tokens"),
    ]

    operations = [
        migrations.CreateModel(
            name="Counter",
            fields=[
                ("id", models.CharField(max_length=32, primary_key=True, serialize=False)),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("passwords", "Wrong passwords for one name"),
                            ("passwords_address", "Wrong passwords from one address"),
                            ("codes", "Wrong codes"),
                            ("resets", "Requests for a new password"),
                            ("api", "API requests"),
                            ("api_anonymous", "API requests without a valid token"),
                        ],
                        max_length=20,
                    ),
                ),
                ("username", models.CharField(blank=True, max_length=150)),
                ("address", models.CharField(blank=True, max_length=50)),
                ("count", models.IntegerField()),
                ("ends_s", models.FloatField()),
            ],
            options={
                "verbose_name": "lock-out",
                "verbose_name_plural": "lock-outs",
            },
        ),
        migrations.RunPython(spare_the_disk, migrations.RunPython.noop),
        migrations.AddField(
            model_name="user",
            name="session_epoch",
            field=models.PositiveIntegerField(default=0, editable=False),
        ),
        migrations.CreateModel(
            name="SecondFactor",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("key", models.CharField(editable=False, max_length=64)),
                ("last_step", models.BigIntegerField(editable=False)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now, editable=False)),
                (
                    "user",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="second_factor",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="RecoveryCode",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("sha256", models.CharField(editable=False, max_length=64)),
                (
                    "factor",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="recovery_codes",
                        to="accounts.secondfactor",
                    ),
                ),
            ],
        ),
    ]
