from decimal import Decimal

from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("billing", "0001_initial")]

    operations = [
        migrations.AddField(
            model_name="standing",
            name="credit",
            field=models.DecimalField(decimal_places=3, default=Decimal("0"), max_digits=15),
        ),
    ]
