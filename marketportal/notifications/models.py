from django.db import models

from marketportal.accounts.models import User


class Notification(models.Model):
    """Something that a person is told, in the portal at once and by mail as soon as it can be sent."""

    recipient = models.ForeignKey(User, models.CASCADE, related_name="notifications")
    created_at = models.DateTimeField()
    subject = models.TextField()
    body = models.TextField(blank=True)
    link = models.CharField(max_length=300, blank=True)
    warning = models.BooleanField(default=False)
    mail_due_at = models.DateTimeField(null=True, db_index=True)  # empty once the mail is sent
    mail_attempts = models.PositiveIntegerField(default=0)

    class Meta:
        ordering = ["-created_at", "-pk"]

    def __str__(self) -> str:
        return self.subject
