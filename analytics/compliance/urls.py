from django.urls import path

from analytics.compliance import fleet, tab, views

urlpatterns = [
    path("compliance/", fleet.Fleet.as_view(), name="compliance"),
    path("meters/<str:serial>/compliance/", tab.ComplianceTab.as_view(), name="meter-compliance"),
    path("meters/<str:serial>/standards/", views.ChooseStandards.as_view(), name="meter-standards"),
    path("limit-sets/", views.LimitSetList.as_view(), name="limit-sets"),
    path("limit-sets/-/new/", views.EditLimitSet.as_view(), name="limit-set-new"),
    path("limit-sets/<slug:identifier>/", views.LimitSetPage.as_view(), name="limit-set"),
    path("limit-sets/<slug:identifier>/edit/", views.EditLimitSet.as_view(), name="limit-set-edit"),
    path("limit-sets/<slug:identifier>/delete/", views.DeleteLimitSet.as_view(), name="limit-set-delete"),
    path("settings/compliance/", views.PolicyPage.as_view(), name="settings-compliance"),
]
