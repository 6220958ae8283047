"""Who may use each route. "customer" holds the contract; "stranger" is another customer's user."""

from pqportal.accounts.models import AuditEntry, Token
from pqportal.accounts.tokens import create_token
from tests import making

ROLES = ("admin", "engineer", "billing", "viewer", "customer")
NO_ONE = set()
ADMIN = {"admin"}
ENGINEERS = ADMIN | {"engineer"}
EDITORS = ENGINEERS | {"billing"}
STAFF = EDITORS | {"viewer"}
OWNER = STAFF | {"customer"}
EVERYONE = OWNER | {"stranger"}

PUBLIC = {"healthz", "login", "logout", "setup", "api-docs", "api-schema"}


def read(subject, readers, *names):
    return dict.fromkeys(names, (subject, readers, NO_ONE))


def form(subject, users, *names):
    return dict.fromkeys(names, (subject, users, users))


def asset(name, editors, readers=STAFF):
    return {
        **form(None, editors, f"{name}-new"),
        **form(name, editors, f"{name}-edit", f"{name}-delete"),
        f"api-{name}-list": (None, EVERYONE, editors),
        f"api-{name}-detail": (name, readers, editors),
    }


TABS = ("measurements", "responsibility", "power", "methods", "resonance", "data")
# For each route: the object that it is about, who may read it, and who may write to it.
ROUTES = {
    **read(None, EVERYONE, "home", "tokens"),
    **form(None, EVERYONE, "password", "token-new"),
    **form("token", ADMIN | {"customer"}, "token-revoke"),
    **read(None, ADMIN, "users", "audit", "api-audit-list"),
    **read("audit", ADMIN, "api-audit-detail"),
    **form(None, ADMIN, "user-new"),
    **form("user", ADMIN, "user-edit"),
    **read(None, STAFF, "jobs", "api-job-list"),
    **read("job", STAFF, "job", "api-job-detail"),
    **form("job", ENGINEERS, "job-retry"),
    **read(None, STAFF, "substations", "feeders", "customers", "contracts", "meters", "uploads"),
    **{
        name: (name, STAFF, NO_ONE)
        for name in ("substation", "feeder", "customer", "contract", "upload", "original")
    },
    **asset("substation", ENGINEERS),
    **asset("feeder", ENGINEERS),
    **asset("sitedata", ENGINEERS),
    **asset("meter", ENGINEERS, OWNER),
    **asset("customer", EDITORS, OWNER),
    **asset("contract", EDITORS, OWNER),
    **form("customer", EDITORS, "customer-access-add"),
    **form("member", EDITORS, "customer-access-remove"),
    **read("meter", STAFF, "meter-setup"),
    **read("meter", OWNER, "meter", *(f"meter-{tab}" for tab in TABS)),
    **read("meter", OWNER, "api-meter-result-analysis", "api-meter-result-readings"),
    **form(None, ENGINEERS, "upload-new"),
    **form("upload", ENGINEERS, "upload-withdraw", "api-upload-withdraw"),
    **read("upload", STAFF, "api-upload-detail"),
    "api-upload-list": (None, STAFF, ENGINEERS),
}


def build_world(clients):
    """One of everything, as the arguments of its URLs."""
    user, meter = clients["customer"].user, making.meter()
    contract = making.contract(meter, user=user)
    upload = making.upload(meter, making.table(**making.circuit()))
    create_token(user, user, "Test")
    found = {
        "substation": meter.feeder.substation,
        "feeder": meter.feeder,
        "sitedata": meter.site_data.get(),
        "customer": contract.customer,
        "contract": contract,
        "upload": upload,
        "original": upload.originals.get(),
        "job": upload.job,
        "user": user,
        "token": Token.objects.get(),
        "audit": AuditEntry.objects.first(),
    }
    return {name: [item.pk] for name, item in found.items()} | {
        "meter": [meter.serial],
        "member": [contract.customer_id, user.pk],
    }
