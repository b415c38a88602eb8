from typing import Any

from django.core.exceptions import ValidationError
from django.core.management import call_command
from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.db import transaction
from django.utils import timezone

from marketportal.accounts.invitations import invitation_link
from marketportal.accounts.models import Company, Role, User
from marketportal.markets.calendar import extend_calendar
from marketportal.markets.catalogue import install_markets
from marketportal.operations.startup import insist_on_settings


class Command(BaseCommand):
    help = "Creates or upgrades the tables, the markets and the first operator. It can be run again."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--operator", metavar="EMAIL", help="who becomes the platform administrator")
        parser.add_argument("--tso", metavar="CODE", help="that person's TSO, such as DK")

    def handle(self, *args: Any, operator: str | None, tso: str | None, **options: Any) -> None:
        insist_on_settings()
        if bool(operator) != bool(tso):
            raise CommandError("Give --operator and --tso together.")
        call_command("migrate", verbosity=0)
        with transaction.atomic():
            install_markets()
            extend_calendar(now=timezone.now())
            person = _administrator(operator, tso) if operator and tso else None
        self.stdout.write("The tables and the markets are up to date.")
        if person:
            # Shown rather than mailed, so that it also helps while mail does not work.
            self.stdout.write(f"{person.email} chooses a password at {invitation_link(person)}")
        elif not User.objects.filter(is_superuser=True, is_active=True).exists():
            self.stdout.write("There is no operator yet. Run this again with --operator EMAIL --tso CODE.")


def _administrator(email: str, code: str) -> User:
    tsos = {tso.code.upper(): tso for tso in Company.objects.filter(kind=Company.Kind.TSO)}
    if (tso := tsos.get(code.strip().upper())) is None:
        raise CommandError(f"--tso: “{code}” is none of {', '.join(sorted(tsos))}.")
    wanted = {"company": tso, "role": Role.OPERATOR, "is_superuser": True, "is_active": True}
    email = email.strip().lower()
    if known := User.objects.filter(email=email, **wanted).first():
        return known
    person = User(email=email, **wanted)
    person.set_unusable_password()
    try:
        person.full_clean()
    except ValidationError as error:
        raise CommandError(f"--operator: {' '.join(error.messages)}") from None
    person.save()
    return person
