from django.urls import path

from analytics.alerts import views

urlpatterns = [
    path("alerts/", views.AlertList.as_view(), name="alerts"),
    path("alerts/subscription/", views.Subscribe.as_view(), name="subscription"),
    path("alerts/<int:pk>/", views.AlertPage.as_view(), name="alert"),
    path("alerts/<int:pk>/acknowledge/", views.Acknowledge.as_view(), name="alert-acknowledge"),
    path("settings/alerts/", views.ThresholdsPage.as_view(), name="settings-alerts"),
]
