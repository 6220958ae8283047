from django.urls import path

from pqportal.jobs import views

urlpatterns = [
    path("jobs/", views.JobList.as_view(), name="jobs"),
    path("jobs/<int:pk>/", views.JobDetail.as_view(), name="job"),
    path("jobs/<int:pk>/retry/", views.RetryJob.as_view(), name="job-retry"),
]
