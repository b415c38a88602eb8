from importlib import import_module
from typing import Any

from django.apps import AppConfig
from django.db import connections
from django.db.models.signals import post_migrate

_TRIGGERS = {
    "sqlite": [
        f"CREATE TRIGGER IF NOT EXISTS audit_no_{verb} BEFORE {verb} ON audit_change "
        "BEGIN SELECT RAISE(ABORT, 'the audit log is never edited'); END"
        for verb in ("update", "delete")
    ],
    "postgresql": [
        "CREATE OR REPLACE FUNCTION audit_refuse() RETURNS trigger LANGUAGE plpgsql AS "
        "$$BEGIN RAISE integrity_constraint_violation USING MESSAGE = 'the audit log is never edited'; END$$",
        "CREATE OR REPLACE TRIGGER audit_no_edit BEFORE UPDATE OR DELETE ON audit_change "
        "FOR EACH ROW EXECUTE FUNCTION audit_refuse()",
    ],
}


class AuditConfig(AppConfig):
    name = "marketportal.audit"

    def ready(self) -> None:
        import_module("marketportal.audit.recording")
        post_migrate.connect(_guard_the_log, sender=self)


def _guard_the_log(using: str, **_: Any) -> None:
    """After every `migrate`, since SQLite drops a table's triggers when a migration alters it."""
    connection = connections[using]
    if "audit_change" in connection.introspection.table_names():
        with connection.cursor() as cursor:
            for statement in _TRIGGERS[connection.vendor]:
                cursor.execute(statement)
