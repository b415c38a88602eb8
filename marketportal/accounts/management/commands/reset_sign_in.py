from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.utils import timezone

from marketportal.accounts.invitations import invitation_link, send_invitation
from marketportal.accounts.models import User


class Command(BaseCommand):
    help = "Ends a person's second factor, password, logins and API tokens, and invites them afresh."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("email")
        parser.add_argument("--print-link", action="store_true", help="instead of mailing it")

    def handle(self, *args: Any, email: str, print_link: bool, **options: Any) -> None:
        person = User.objects.filter(email=email.strip().lower(), is_active=True).first()
        if person is None:
            raise CommandError(f"No active person has the address {email}.")
        person.reset_sign_in(now=timezone.now())
        if print_link:
            self.stdout.write(invitation_link(person))
            return
        try:
            send_invitation(person)
        except OSError as error:
            raise CommandError(f"Reset, but the mail was not sent ({error}). Use --print-link.") from error
        self.stdout.write(f"An invitation is on its way to {person} of {person.company}.")
