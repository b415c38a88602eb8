"""The only way into the portal: a mail with a link that sets the first password, once."""

from allauth.account.forms import default_token_generator
from allauth.account.utils import user_pk_to_url_str
from django.conf import settings
from django.contrib import messages
from django.core.mail import send_mail
from django.http import HttpRequest
from django.template.loader import render_to_string
from django.urls import reverse

from marketportal.accounts.models import User


def invitation_link(user: User) -> str:
    key = {"uidb36": user_pk_to_url_str(user), "key": default_token_generator.make_token(user)}
    return settings.PORTAL_URL + reverse("account_reset_password_from_key", kwargs=key)


def send_invitation(user: User) -> None:
    """Sent at once rather than stored, because the link is as good as a password."""
    context = {"user": user, "link": invitation_link(user), "days": settings.PASSWORD_RESET_TIMEOUT // 86400}
    body = render_to_string("accounts/invitation.txt", context)
    send_mail(f"{settings.EMAIL_SUBJECT_PREFIX}Your invitation", body, None, [user.email])


def invite_and_report(request: HttpRequest, invited: User) -> None:
    try:
        send_invitation(invited)
    except OSError as error:
        messages.error(request, f"The invitation to {invited} was not sent ({error}). Send it again later.")
    else:
        messages.success(request, f"An invitation is on its way to {invited}.")
