"""The only way into the portal: a mail with a link that sets the first password, once."""

from allauth.account.forms import default_token_generator
from allauth.account.utils import user_pk_to_url_str
from django.conf import settings
from django.core.mail import send_mail
from django.template.loader import render_to_string
from django.urls import reverse

from marketportal.accounts.models import User


def send_invitation(user: User) -> None:
    """Sent at once rather than stored, because the link is as good as a password."""
    key = {"uidb36": user_pk_to_url_str(user), "key": default_token_generator.make_token(user)}
    context = {
        "user": user,
        "link": settings.PORTAL_URL + reverse("account_reset_password_from_key", kwargs=key),
        "days": settings.PASSWORD_RESET_TIMEOUT // 86400,
    }
    body = render_to_string("accounts/invitation.txt", context)
    send_mail(f"{settings.EMAIL_SUBJECT_PREFIX}Your invitation", body, None, [user.email])
