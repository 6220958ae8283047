"""Asking a model a question, and a worker's side of answering it."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext as _

from analytics.compliance.standards import all_limit_sets
from analytics.core.fields import InvalidInput
from analytics.core.limits.model import LimitSet
from analytics.core.network.advice import advise_filter
from analytics.core.network.parsing import parse_network
from analytics.core.network.study import run_study
from analytics.core.network.sweep import sweep_banks
from analytics.panels import DEFAULT_DAYS
from analytics.resonance.measured import latest_measurements
from analytics.resonance.models import NetworkModel, Study, StudyKind, StudyResult
from meters.models import Meter
from pqportal.accounts import audit
from pqportal.accounts.models import User
from pqportal.jobs.models import Job, JobState
from pqportal.jobs.queue import enqueue, report_progress
from pqportal.jobs.registry import JobError

RESULTS_KEPT = 10
# The name under which results hold the model without any scenario.
BASE = ""


def voltage_limit_sets() -> dict[str, LimitSet]:
    return {
        key: limits for key, limits in all_limit_sets().items() if limits.voltage and not limits.allocation
    }


def usual_standard(network: NetworkModel) -> str:
    return "ieee519" if network.values.get("frequency_hz") == 60 else "en50160"


@transaction.atomic
def start_study(user: User | None, study: Study) -> None:
    """Refuses a model that is not finished, with all its faults."""
    try:
        parse_network(study.network.values)
    except InvalidInput as error:
        raise ValidationError(list(map(str, error.faults))) from error
    if study.standard not in voltage_limit_sets():
        raise ValidationError({"standard": _("Choose a limit set for voltage.")})
    audit.save(user, study)
    queue_run(study)


@transaction.atomic
def queue_run(study: Study) -> None:
    """A run that is still waiting will see the latest model anyway, so many changes make one run."""
    locked = Study.objects.select_for_update().filter(pk=study.pk)
    if locked.first() and not Job.objects.filter(lane=f"study:{study.pk}", state=JobState.QUEUED).exists():
        title = f"{study} ({study.network})"
        locked.update(job=enqueue("resonance.study", title, lane=f"study:{study.pk}", study_id=study.pk))


def on_new_model(network: NetworkModel, *, is_complete: bool) -> None:
    """A model that has just become whole gets its first study."""
    if is_complete and not network.studies.exists():
        Study.objects.create(network=network, kind=StudyKind.ANALYSIS, standard=usual_standard(network))
    for study in network.studies.filter(reruns=True):
        queue_run(study)


def on_new_readings(
    sender: type, meter: Meter, start: datetime | None, end: datetime | None, **kwargs: Any
) -> None:
    """Receives ``readings_changed``. Studies use the latest week, so older readings do not matter."""
    if meter.recorded is None or end is None or end > meter.recorded.last(DEFAULT_DAYS).start:
        for study in Study.objects.filter(network__attachments__meter=meter, reruns=True):
            queue_run(study)


def uses_of_limit_set(sender: type, identifier: str, **kwargs: Any) -> str:
    """Receives ``finding_uses``."""
    return ", ".join(map(str, Study.objects.filter(standard=identifier)[:5]))


def run(job: Job, study_id: int) -> None:
    study = Study.objects.select_related("network").filter(pk=study_id).first()
    if study is None:
        return
    network, limits = study.network, all_limit_sets()[study.standard]
    attached = [each.meter for each in network.attachments.select_related("meter")]
    measured = {meter.serial: found for meter in attached if (found := latest_measurements(meter))}
    basis = {"revision": network.revision, "measured": measured, "limits_name": limits.name}
    if study.results.values(*basis).first() != basis or study.error:
        shown = [-1]

        def progress(share: float) -> None:
            if (step := int(20 * share)) != shown[0]:
                shown[0] = step
                report_progress(job, 100 * share, _("Solving the network"))

        currents = {
            serial: {int(h): a for h, a in found["current_a"].items()} for serial, found in measured.items()
        }
        try:
            result = _answer(study, progress, limits=limits, measured=currents)
        except InvalidInput as error:
            raise JobError(str(error)) from error
        _store(
            study,
            StudyResult(
                study=study, model=network.values, result=result, sentence=result["sentence"], **basis
            ),
        )


@transaction.atomic
def _store(study: Study, result: StudyResult) -> None:
    if Study.objects.filter(pk=study.pk).update(error=""):
        result.save()
        study.results.filter(pk__in=list(study.results.values_list("pk", flat=True)[RESULTS_KEPT:])).delete()


def note_failure(job: Job) -> None:
    Study.objects.filter(pk=job.arguments["study_id"]).update(error=job.error)


def _answer(study: Study, progress: Callable[[float], None], **common: Any) -> dict[str, Any]:
    network, wanted = parse_network(study.network.values), study.parameters
    if study.kind == StudyKind.SWEEP:
        return sweep_banks(network, scenario=wanted.get("scenario") or None, progress=progress, **common)
    if study.kind == StudyKind.ADVICE:
        options = {"replace": wanted.get("replace", []), "ripple_hz": wanted.get("ripple_hz")}
        return advise_filter(network, wanted["bus"], wanted["kvar"], progress=progress, **options, **common)
    names = [
        name
        for name in (BASE, *network.scenario_names)
        if not wanted.get("scenarios") or name in wanted["scenarios"]
    ] or [BASE]
    buses = [bus for bus in wanted.get("buses", []) if bus in network.buses] or None
    runs = []
    for done, name in enumerate(names):

        def in_scenario(share: float, done: int = done) -> None:
            progress((done + share) / len(names))

        runs.append(
            run_study(
                network, scenario=name or None, buses=buses, curves=True, progress=in_scenario, **common
            )
        )
    return {"runs": runs, "sentence": headline(runs)}


def scenario_label(name: str | None) -> str:
    return name or str(_("As modelled"))


def leading_mode(run: dict[str, Any]) -> dict[str, Any] | None:
    """The mode that matters most: at the order with the most voltage near it, or else the largest."""

    def weight(mode: dict[str, Any]) -> tuple[float, float]:
        levels = run["buses"].get(mode["centre"], {}).get("u_pct", {})
        near = [
            pct for order, pct in levels.items() if abs(int(order) - mode["order"]) <= 0.12 * mode["order"]
        ]
        return max(near, default=0), mode["z_pu"] / mode["order"]

    return max(run["modes"], key=weight, default=None)


def worst_run(runs: list[dict[str, Any]]) -> dict[str, Any]:
    return min(runs, key=lambda run: (run["margin_pct"] is None, run["margin_pct"] or 0))


def question(study: Study) -> str:
    wanted = study.parameters
    if study.kind == StudyKind.ADVICE:
        return _("Filter of %(kvar)g kvar at bus %(bus)s") % wanted
    narrowed = [
        *wanted.get("scenarios", []),
        *wanted.get("buses", []),
        *filter(None, [wanted.get("scenario")]),
    ]
    return study.get_kind_display() + (f" ({', '.join(narrowed)})" if narrowed else "")


def remarks(stored: StudyResult) -> list[str]:
    """Warnings, then assumptions."""
    runs = stored.result.get("runs", [stored.result])
    return list(
        dict.fromkeys(text for key in ("warnings", "notes") for run in runs for text in run.get(key, []))
    )


def headline(runs: list[dict[str, Any]]) -> str:
    overloaded = {
        name: None
        for run in runs
        for name, found in run["elements"].items()
        if found.get("duty", {}).get("verdict") == "fail"
    }
    failing = [scenario_label(run["scenario"]) for run in runs if run["verdict"] == "fail"]
    mode = leading_mode(worst_run([run for run in runs if run["modes"]] or runs))
    if failing and len(failing) == len(runs):
        verdict = _("The limits are not met.")
    elif failing:
        verdict = _("The limits are not met in: %(scenarios)s.") % {"scenarios": ", ".join(failing)}
    else:
        verdict = (
            _("The limits are met.")
            if all(run["verdict"] == "pass" for run in runs)
            else _("The limits cannot be judged.")
        )
    if overloaded:
        verdict += " " + _("Overloaded: %(banks)s.") % {"banks": ", ".join(overloaded)}
    return (
        f"{verdict} {mode['sentence'].rstrip('.')}."
        if mode
        else f"{verdict} {_('There is no resonance up to order 50.')}"
    )
