"""What a BSP's administrator does to the people of its company."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import IntegrityError, transaction

from marketportal.accounts.models import User
from marketportal.locking import lock

MAX_PEOPLE = 200


@contextmanager
def _managing(by: User) -> Iterator[None]:
    """One change at a time, or two administrators could remove each other and leave none."""
    with transaction.atomic():
        lock(by.company)
        if not User.objects.filter(pk=by.pk, is_active=True, manages_people=True).exists():
            raise PermissionDenied
        yield


def _colleague(person: User, by: User) -> User:
    colleague = by.company.people.filter(pk=person.pk, is_active=True).exclude(pk=by.pk).first()
    if colleague is None:
        raise PermissionDenied
    return colleague


def add_person(*, email: str, name: str, role: str, manages_people: bool, by: User) -> User:
    """A person who was removed comes back under the old row, so that receipts still name one person."""
    with _managing(by):
        people = by.company.people
        person = people.filter(email=email.lower()).first() or User(email=email.lower(), company=by.company)
        if person.pk and person.is_active:
            raise ValidationError({"email": "This person is on the list already."})
        if people.filter(is_active=True).count() >= MAX_PEOPLE:
            raise ValidationError(f"A company has at most {MAX_PEOPLE} people. Remove one first.")
        person.name, person.role, person.manages_people = name or person.name, role, manages_people
        person.is_active = True
        person.set_unusable_password()
        person.clean()
        try:
            person.save()
        except IntegrityError:
            raise ValidationError({"email": "This address cannot be invited. Ask your TSO."}) from None
    return person


def change_person(person: User, *, name: str, role: str, manages_people: bool, by: User) -> None:
    with _managing(by):
        person = _colleague(person, by)
        person.name, person.role, person.manages_people = name, role, manages_people
        person.clean()
        person.save()


def remove_person(person: User, *, by: User) -> None:
    with _managing(by):
        person = _colleague(person, by)
        person.is_active = False
        person.save()


def reset_colleague(person: User, *, by: User, now: datetime) -> User:
    with _managing(by):
        person = _colleague(person, by)
        person.reset_sign_in(now=now)
    return person
