"""Companies and their people."""

from datetime import datetime
from typing import Any

from allauth.account.models import EmailAddress
from allauth.mfa.models import Authenticator
from django.conf import settings
from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.core.exceptions import ValidationError
from django.db import models, transaction
from django.dispatch import Signal

from marketportal.fields import eic_field, unique_eic


class Company(models.Model):
    class Kind(models.TextChoices):
        TSO = "tso", "TSO"
        BSP = "bsp", "BSP"
        COMMON_ACCOUNT = "common", "Common account"

    kind = models.CharField(max_length=10, choices=Kind)
    code = models.SlugField(max_length=30, unique=True, help_text="Names the company in case files for good.")
    name = models.CharField(max_length=200)
    eic = eic_field()
    connecting_tso = models.ForeignKey(
        "self",
        models.PROTECT,
        verbose_name="connecting TSO",
        null=True,
        blank=True,
        related_name="bsps",
        limit_choices_to={"kind": "tso"},
        help_text="For a BSP: the TSO that looks after its account and names its first administrator.",
    )

    class Meta:
        ordering = ["name"]
        verbose_name_plural = "companies"
        constraints = [unique_eic("one_company_per_eic")]

    def __str__(self) -> str:
        return self.name

    def clean(self) -> None:
        if (self.kind == self.Kind.BSP) != (self.connecting_tso_id is not None):
            raise ValidationError("A BSP has a connecting TSO, and no other company has one.")

    @property
    def is_bsp(self) -> bool:
        return self.kind == self.Kind.BSP


class Role(models.TextChoices):
    TRADER = "trader", "BSP trader"
    READER = "reader", "BSP read-only"
    OPERATOR = "operator", "TSO operator"
    FINANCE = "finance", "Finance"


BSP_ROLES = (Role.TRADER, Role.READER)

# Sent with `person`, when what was issued to a person under the old access must end.
access_changed = Signal()


class User(AbstractBaseUser):  # type: ignore[django-manager-missing]  # knox has no annotations
    """A person. What they may do follows from their role and their company alone."""

    email = models.EmailField(unique=True)
    name = models.CharField(max_length=200, blank=True)
    company = models.ForeignKey(Company, models.PROTECT, related_name="people")
    role = models.CharField(max_length=10, choices=Role)
    is_active = models.BooleanField(
        "active", default=True, help_text="Clear this to end the person's logins and API tokens for good."
    )
    is_superuser = models.BooleanField(
        "platform administrator", default=False, help_text="An operator who may act for every TSO."
    )
    manages_people = models.BooleanField(
        "BSP administrator", default=False, help_text="Invites and removes the people of their own BSP."
    )
    sign_in_reset_at = models.DateTimeField("sign-in reset at", null=True, blank=True, editable=False)

    objects = BaseUserManager["User"]()

    USERNAME_FIELD = EMAIL_FIELD = "email"

    class Meta:
        ordering = ["email"]
        verbose_name = "person"
        verbose_name_plural = "people"

    @transaction.atomic
    def save(self, **options: Any) -> None:
        """Here, so that no way of removing a person leaves anything that works when they are let back in."""
        stored = User.objects.filter(pk=self.pk).values("is_active", "role").first() if self.pk else None
        if stored and stored["is_active"] and not self.is_active:
            self._end_credentials()
            self.manages_people = self.is_superuser = False
            options["update_fields"] = None
        elif stored and stored["role"] != self.role:
            access_changed.send(User, person=self)  # a token could gain a role that needs a second factor
        super().save(**options)

    @transaction.atomic
    def reset_sign_in(self, *, now: datetime) -> None:
        """For a lost second factor. Whoever has it may have more, so only a new invitation leads back in."""
        self._end_credentials()
        self.sign_in_reset_at = now
        self.save(update_fields=["password", "last_login", "sign_in_reset_at"])

    def _end_credentials(self) -> None:
        self.set_unusable_password()  # a new random value, which ends every login and every mailed link
        self.last_login = None
        Authenticator.objects.filter(user=self).delete()
        EmailAddress.objects.filter(user=self).delete()
        access_changed.send(User, person=self)

    def clean(self) -> None:
        self.email = self.email.lower()
        if not self.company_id:
            return
        if self.role in BSP_ROLES and not self.company.is_bsp:
            raise ValidationError("A trader or a read-only user belongs to a BSP.")
        if self.role == Role.OPERATOR and self.company.kind != Company.Kind.TSO:
            raise ValidationError("An operator belongs to a TSO.")
        if self.manages_people and not self.company.is_bsp:
            raise ValidationError("A BSP administrator belongs to a BSP.")
        if self.is_superuser and self.role != Role.OPERATOR:
            raise ValidationError("A platform administrator is an operator.")

    @property
    def is_invited(self) -> bool:
        """Has neither chosen a password nor come in by single sign-on."""
        return self.is_active and not self.has_usable_password() and self.last_login is None

    @property
    def needs_second_factor(self) -> bool:
        return settings.SECOND_FACTOR_REQUIRED and self.role in (Role.OPERATOR, Role.FINANCE)

    @property
    def is_staff(self) -> bool:
        return self.is_active and self.role == Role.OPERATOR

    @property
    def may_bid(self) -> bool:
        return self.role == Role.TRADER

    @property
    def sees_bids(self) -> bool:
        return self.role in BSP_ROLES

    @property
    def is_finance(self) -> bool:
        return self.role == Role.FINANCE

    def acts_for(self, tso_id: int | None) -> bool:
        return self.is_staff and (self.is_superuser or self.company_id == tso_id)

    def has_perm(self, perm: str, obj: Any = None) -> bool:
        """Opens the admin to operators. `OperatorAdmin` decides which rows they may change."""
        return self.is_staff

    def has_module_perms(self, app_label: str) -> bool:
        return self.is_staff
