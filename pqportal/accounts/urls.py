from django.contrib.auth.views import LogoutView
from django.urls import path

from pqportal.accounts.views import administration, signing_in, tokens

urlpatterns = [
    path("login/", signing_in.SignIn.as_view(), name="login"),
    path("logout/", LogoutView.as_view(), name="logout"),
    path("setup/", signing_in.set_up, name="setup"),
    path("account/password/", signing_in.ChangePassword.as_view(), name="password"),
    path("account/tokens/", tokens.TokenList.as_view(), name="tokens"),
    path("account/tokens/new/", tokens.NewToken.as_view(), name="token-new"),
    path("account/tokens/<int:pk>/revoke/", tokens.RevokeToken.as_view(), name="token-revoke"),
    path("users/", administration.UserList.as_view(), name="users"),
    path("users/new/", administration.EditUser.as_view(), name="user-new"),
    path("users/<int:pk>/", administration.EditUser.as_view(), name="user-edit"),
    path("audit/", administration.AuditLog.as_view(), name="audit"),
]
