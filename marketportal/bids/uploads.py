"""An upload takes two steps: it is checked and kept, and becomes a submission when its sender confirms it."""

from dataclasses import replace
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import QuerySet

from marketportal.accounts.models import Company, User
from marketportal.bids.models import Submission, Upload
from marketportal.bids.plan import Plan, preview_bids
from marketportal.bids.sheet import read_bid_sheet
from marketportal.bids.submission import submit_bids
from marketportal.bids.xml.intake import entries_to_submit, read_for_portal, submit_upload
from tabular import InputError
from tabular.documents import is_xml

KEPT_FOR = timedelta(hours=24)
KEPT_PER_PERSON = 5


def preview_file(data: bytes, *, bsp: Company, now: datetime) -> Plan:
    if not is_xml(data):
        entries, faults = read_bid_sheet(data)
        return preview_bids(entries, bsp=bsp, at=now, faults=faults)
    document = read_for_portal(data)
    try:
        entries, faults = entries_to_submit(document, bsp=bsp, received_at=now)
        # A complete set may be empty, which a sheet may not.
        plan = preview_bids(entries, bsp=bsp, at=now, faults=faults) if entries or faults else Plan([], [])
    except InputError as error:
        plan = Plan([], error.faults)
    return replace(plan, faults=document.placed(dict.fromkeys(plan.faults)))


@transaction.atomic
def keep_upload(data: bytes, *, name: str, sender: User, now: datetime) -> Upload:
    """It takes the place of an unconfirmed file of the same name."""
    name = name[:255]
    Upload.objects.filter(uploaded_at__lte=now - KEPT_FOR).delete()
    waiting_uploads(sender, now=now).filter(name=name).delete()
    oldest = waiting_uploads(sender, now=now).values_list("pk", flat=True)[KEPT_PER_PERSON - 1 :]
    Upload.objects.filter(pk__in=list(oldest)).delete()
    return sender.uploads.create(name=name, data=data, uploaded_at=now)


def waiting_uploads(sender: User, *, now: datetime) -> QuerySet[Upload]:
    return (
        sender.uploads.filter(submission=None, uploaded_at__gt=now - KEPT_FOR).defer("data").order_by("-pk")
    )


def confirm_upload(upload: Upload, *, seen: int, received_at: datetime) -> Submission:
    """As `submit_bids`. A second click gets the first one's receipt."""
    if upload.submission:
        return upload.submission
    data, sender = bytes(upload.data), upload.sender
    if is_xml(data):
        receipt = submit_upload(data, sender=sender, received_at=received_at, source=upload.name, seen=seen)
    else:
        entries, faults = read_bid_sheet(data)
        receipt = submit_bids(
            entries,
            bsp=sender.company,
            sender=sender,
            received_at=received_at,
            source=upload.name,
            faults=faults,
            seen=seen,
        )
    Upload.objects.filter(pk=upload.pk, submission=None).update(submission=receipt, data=b"")
    return receipt
