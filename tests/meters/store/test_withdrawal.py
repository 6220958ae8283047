from datetime import timedelta

import pytest
from django.core.exceptions import ValidationError
from django.core.files.storage import default_storage
from django.utils import timezone

from meters.models import Segment
from meters.services.uploads import withdraw_upload
from meters.store.files import StoreError, delete_retired
from tests.making import MONDAY, run_jobs, stored, table, upload


def test_withdrawing_an_upload_restores_what_it_replaced(meter):
    upload(meter, table(2, U_L1=[230, 231]))
    wrong = upload(meter, table(3, U_L1=250, I_L1=5))
    withdraw_upload(None, wrong)
    meter.refresh_from_db()
    assert (stored(meter, "U_L1"), stored(meter, "I_L1")) == ({10: 230, 20: 231}, {})
    assert meter.last_reading == MONDAY + timedelta(minutes=20)


def test_withdrawing_the_middle_of_three_keeps_the_others_in_order(meter):
    upload(meter, table(4, U_L1=221))
    middle = upload(meter, table(3, U_L1=222))
    upload(meter, table(2, U_L1=223))
    withdraw_upload(None, middle)
    assert stored(meter, "U_L1") == {10: 223, 20: 223, 30: 221, 40: 221}


def test_withdrawing_the_only_upload_empties_the_meter_and_its_results(meter):
    only = upload(meter, table(U_L1=230))
    assert meter.days.count() == 1
    withdraw_upload(None, only)
    run_jobs()
    meter.refresh_from_db()
    assert (meter.recorded, meter.days.count(), hasattr(meter, "latest")) == (None, 0, False)
    assert default_storage.exists(only.originals.get().path)


def test_a_withdrawn_file_can_be_uploaded_again(meter):
    content = table(2, U_L1=230)
    withdraw_upload(None, upload(meter, content))
    assert upload(meter, content).state == "done"
    assert len(stored(meter, "U_L1")) == 2


def test_only_a_finished_and_stored_upload_can_be_withdrawn(meter):
    with pytest.raises(ValidationError, match="nothing to withdraw"):
        withdraw_upload(None, upload(meter, b""))
    with pytest.raises(ValidationError, match="still being read"):
        withdraw_upload(None, upload(meter, table(U_L1=230), run=False))


def test_outdated_files_outlive_their_readers_and_are_then_deleted(meter):
    for volts in (221, 222, 223):
        upload(meter, table(2, U_L1=volts))
    outdated = Segment.objects.exclude(retired_at=None).get()
    delete_retired()
    assert default_storage.exists(outdated.path)
    Segment.objects.filter(pk=outdated.pk).update(retired_at=timezone.now() - timedelta(hours=2))
    delete_retired()
    assert not default_storage.exists(outdated.path)
    assert stored(meter, "U_L1") == {10: 223, 20: 223}


def test_a_damaged_file_is_reported_and_never_used(meter):
    upload(meter, table(2, U_L1=230))
    with default_storage.open(Segment.objects.get().path, "r+b") as file:
        file.seek(40)
        file.write(b"\xff\xfe")
    with pytest.raises(StoreError, match="damaged"):
        stored(meter, "U_L1")
