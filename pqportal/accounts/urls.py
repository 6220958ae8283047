from django.contrib.auth.views import LogoutView
from django.urls import path

from pqportal.accounts.views import administration, lock_outs, second_factor, signing_in, tokens

urlpatterns = [
    path("login/", signing_in.SignIn.as_view(), name="login"),
    path("login/code/", signing_in.enter_code, name="login-code"),
    path("logout/", LogoutView.as_view(), name="logout"),
    path("setup/", signing_in.set_up, name="setup"),
    path("account/password/", signing_in.ChangePassword.as_view(), name="password"),
    path("account/second-factor/", second_factor.SecondFactorPage.as_view(), name="second-factor"),
    path("account/second-factor/new/", second_factor.Enrol.as_view(), name="second-factor-new"),
    path(
        "account/second-factor/codes/", second_factor.RenewRecoveryCodes.as_view(), name="second-factor-codes"
    ),
    path("account/second-factor/off/", second_factor.SwitchOff.as_view(), name="second-factor-off"),
    path("account/tokens/", tokens.TokenList.as_view(), name="tokens"),
    path("account/tokens/new/", tokens.NewToken.as_view(), name="token-new"),
    path("account/tokens/<int:pk>/revoke/", tokens.RevokeToken.as_view(), name="token-revoke"),
    path("users/", administration.UserList.as_view(), name="users"),
    path("users/new/", administration.EditUser.as_view(), name="user-new"),
    path("users/<int:pk>/", administration.EditUser.as_view(), name="user-edit"),
    path(
        "users/<int:pk>/second-factor/reset/", second_factor.Reset.as_view(), name="user-second-factor-reset"
    ),
    path("users/lock-outs/", lock_outs.LockOutList.as_view(), name="lock-outs"),
    path("users/lock-outs/<slug:pk>/lift/", lock_outs.LiftLockOut.as_view(), name="lock-out-lift"),
    path("audit/", administration.AuditLog.as_view(), name="audit"),
]
