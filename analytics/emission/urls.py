from django.urls import path

from analytics.emission import captures, live, tabs

urlpatterns = [
    path("meters/<str:serial>/", tabs.Summary.as_view(), name="meter"),
    path("meters/<str:serial>/measurements/", tabs.Measurements.as_view(), name="meter-measurements"),
    path("meters/<str:serial>/responsibility/", tabs.Responsibility.as_view(), name="meter-responsibility"),
    path("meters/<str:serial>/power/", tabs.Power.as_view(), name="meter-power"),
    path("meters/<str:serial>/methods/", tabs.Methods.as_view(), name="meter-methods"),
    path("meters/<str:serial>/data/", tabs.Data.as_view(), name="meter-data"),
    path("meters/<str:serial>/live/", live.Live.as_view(), name="meter-live"),
    path("captures/", captures.CaptureList.as_view(), name="captures"),
    path("captures/<int:pk>/", captures.CapturePage.as_view(), name="capture"),
]
