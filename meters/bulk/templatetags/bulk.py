from typing import Any

from django import template
from django.utils.translation import gettext as _

from meters.bulk.models import WatchedPath
from pqportal.web.tables import Column, Table

register = template.Library()
_MOST_SHOWN = 200


@register.inclusion_tag("bulk/watch_problems.html", takes_context=True)
def watch_problems(context: template.Context) -> dict[str, Any]:
    """What is stuck in the watched folder, and why."""
    request = context["request"]
    stuck = WatchedPath.objects.visible_to(request.user).exclude(problem="")
    rows = list(stuck[:_MOST_SHOWN])
    columns = [
        Column(_("File or folder"), str),
        Column(_("Cause"), "problem"),
        Column(_("Since"), "unchanged_since"),
    ]
    count = stuck.count() if len(rows) == _MOST_SHOWN else len(rows)
    return {"request": request, "count": count, "shown": len(rows), "problems": Table(columns, rows)}
