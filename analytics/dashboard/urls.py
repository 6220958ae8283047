from django.urls import path

from analytics.dashboard import compare, emitters, places, quality, search

urlpatterns = [
    path("substations/<int:pk>/", places.SubstationPage.as_view(), name="substation"),
    path("feeders/<int:pk>/", places.FeederPage.as_view(), name="feeder"),
    path("customers/<int:pk>/", places.CustomerPage.as_view(), name="customer"),
    path("emission/", emitters.Emitters.as_view(), name="emitters"),
    path("quality/", quality.Quality.as_view(), name="quality"),
    path("compare/", compare.Compare.as_view(), name="compare"),
    path("search/", search.Search.as_view(), name="search"),
]
