from django.urls import reverse


def test_an_administrator_who_sets_their_own_password_stays_signed_in(signed_in):
    user = (admin := signed_in("admin")).user
    values = {"username": user.username, "role": "admin", "is_active": "on", "new_password": "tall pylon 77"}
    assert admin.post(reverse("user-edit", args=[user.pk]), values).status_code == 302
    user.refresh_from_db()
    assert user.check_password("tall pylon 77")
    assert admin.get(reverse("users")).status_code == 200
