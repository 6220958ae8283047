from analytics.billing.api import bills, tariffs

ROUTES = [
    ("bills", bills.BillViewSet, "bill"),
    ("queries", bills.QueryViewSet, "query"),
    ("billing-runs", tariffs.RunViewSet, "run"),
    ("tariffs", tariffs.TariffViewSet, "tariff"),
    ("tariff-versions", tariffs.VersionViewSet, "tariff-version"),
    ("tariff-choices", tariffs.ChoiceViewSet, "tariff-choice"),
    ("trials", tariffs.TrialViewSet, "trial"),
]
