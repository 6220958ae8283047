from django.urls import path

from meters.bulk import views

urlpatterns = [
    path("assets/import/", views.ImportAssets.as_view(), name="assets-import"),
    path("assets/import/template/", views.DownloadTemplate.as_view(), name="assets-template"),
]
