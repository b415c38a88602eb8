"""The real settings, in processes of their own."""

import os
import re
import secrets
import subprocess
import sys

import pytest
from django.core.management import CommandError, call_command, get_commands
from django.utils import timezone

from drills import recipes
from marketportal.accounts.models import Company, User
from marketportal.celery import Queue, app
from marketportal.markets.models import Auction
from marketportal.operations.management.commands.worker import POOLS


@pytest.fixture
def python(tmp_path):
    def run(*arguments, **variables):
        environment = {"PATH": os.environ["PATH"], "MARKETPORTAL_HOME": str(tmp_path), **variables}
        return subprocess.run(
            [sys.executable, *arguments], env=environment, cwd=recipes.ROOT, capture_output=True, text=True
        )

    return run


def test_no_web_server_starts_without_a_key_and_a_host(python):
    done = python("-c", "import marketportal.wsgi")
    assert done.returncode == 1
    assert "without SECRET_KEY and MARKETPORTAL_URL" in done.stderr


@pytest.mark.parametrize("command", recipes.services().values(), ids=recipes.services())
def test_no_service_starts_without_them(command, settings):
    settings.MISSING_SETTINGS = ["SECRET_KEY"]
    with pytest.raises(SystemExit, match="without SECRET_KEY"):
        call_command(*command[1:])


def test_the_deployment_check_is_clean(python):
    variables = {"SECRET_KEY": secrets.token_urlsafe(50), "ALLOWED_HOSTS": "portal.example"}
    done = python("manage.py", "check", "--deploy", "--fail-level=WARNING", **variables)
    assert done.returncode == 0, done.stderr


def test_a_command_on_files_needs_no_environment(python, tmp_path):
    done = python("manage.py", "check_bids", "tests/bids/bids.csv")
    assert done.returncode == 0, done.stderr
    assert not list(tmp_path.iterdir())


def test_setup_makes_the_markets_and_an_operator_who_can_choose_a_password(db, client, capsys):
    for _ in range(2):
        call_command("setup", operator="First@tso.example", tso="dk")
    (operator,) = User.objects.all()
    assert (operator.email, operator.company.code, operator.is_superuser) == ("first@tso.example", "DK", True)
    assert not Company.objects.filter(kind=Company.Kind.BSP).exists()
    assert len({auction.series for auction in Auction.objects.taking_bids(timezone.now())}) == 5

    form = client.get(capsys.readouterr().out.split()[-1]).url
    client.post(form, dict.fromkeys(["password1", "password2"], "made-up-password"))
    operator.refresh_from_db()
    assert operator.check_password("made-up-password")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"operator": "first@tso.example"}, "together"),
        ({"operator": "first@tso.example", "tso": "XX"}, "is none of AT, BE"),
        ({"operator": "first", "tso": "DK"}, "valid email address"),
    ],
)
def test_a_faulty_setup_creates_nothing(db, options, cause):
    with pytest.raises(CommandError, match=cause):
        call_command("setup", **options)
    assert not Company.objects.exists()


def test_compose_runs_a_worker_for_each_queue():
    commands = [command[1:] for command in recipes.services().values()]
    assert (
        {name for name, *_ in commands} == {"setup", "serve", "worker", "scheduler"} <= get_commands().keys()
    )
    assert {queue for name, *rest in commands if name == "worker" for queue in rest[:1]} == set(Queue)


def test_the_general_worker_has_a_thread_for_each_periodic_task_and_for_publishing():
    app.loader.import_default_modules()
    assert 0 < len(app.conf.beat_schedule) <= POOLS[Queue.GENERAL][1] - 5


def test_the_manual_lists_each_variable_that_the_settings_read():
    source = "".join(path.read_text() for path in (recipes.ROOT / "marketportal").rglob("*.py"))
    read = set(re.findall(r'(?:\benv\.\w+|os\.environ\.get)\(\s*"([A-Z_]+)"', source))
    rows = re.findall(r"^\| (`.*?) \|", (recipes.ROOT / "docs/deployment.md").read_text(), re.MULTILINE)
    assert "SECRET_KEY" in read
    assert read - set(re.findall("[A-Z_]+", " ".join(rows))) == set()
