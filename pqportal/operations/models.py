from django.db import models


class StoredFormat(models.Model):
    """The one row that says which release last migrated the database. Its table never changes."""

    version = models.PositiveIntegerField()
    release = models.CharField(max_length=40)

    def __str__(self) -> str:
        return f"format {self.version}, of pqportal {self.release}"
