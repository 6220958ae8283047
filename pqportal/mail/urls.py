from django.urls import path

from pqportal.mail import passwords, views

urlpatterns = [
    path("password/forgotten/", passwords.forgotten, name="password-forgotten"),
    path("password/<uidb64>/<token>/", passwords.SetPassword.as_view(), name="password-set"),
    path("outbox/", views.Outbox.as_view(), name="outbox"),
    path("outbox/<int:pk>/", views.MailPage.as_view(), name="mail"),
    path("outbox/<int:pk>/attachments/<int:number>/", views.Attachment.as_view(), name="mail-attachment"),
    path("outbox/<int:pk>/send/", views.SendAgain.as_view(), name="mail-send"),
]
