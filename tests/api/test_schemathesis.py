"""Schemathesis calls every operation of a live portal, with seeded input that fits its schema or not."""

import os
import subprocess
import sys
from datetime import timedelta

import pytest
from django.core.management import call_command

from marketportal.accounts.models import Role
from tests.api.programs import token_of
from tests.portal import DAY, auction, bsp, clear, entry, prequalify, submit

EXAMPLES = os.environ.get("FUZZ_EXAMPLES")
CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


def test_the_description_is_valid_and_complete(tmp_path):
    call_command("spectacular", validate=True, fail_on_warn=True, file=tmp_path / "openapi.yaml")
    assert "/api/v1/bid-documents/" in (tmp_path / "openapi.yaml").read_text()


@pytest.mark.parametrize(
    ("role", "paths"), [(Role.TRADER, "--exclude-path-regex"), (Role.FINANCE, "--include-path-regex")]
)
def test_schemathesis_finds_no_server_error(live_server, markets, settings, tmp_path, role, paths):
    settings.API_REQUESTS_PER_MINUTE = 10**9
    company, cleared = prequalify(bsp()).bsp, DAY + timedelta(1)
    prequalify(company, "SE3", 100, "afrr", "up")
    auction("afrr")  # in which the description's example bids
    submit(company, entry(), entry(delivery_date=cleared))
    clear(auction(day=cleared))
    (tmp_path / "schemathesis.toml").write_text(
        f'[parameters]\n"path.market" = "fcr-cooperation"\n"path.delivery_date" = "{cleared}"\n'
    )
    command = [
        *(sys.executable, "-m", "schemathesis.cli", "run", f"{live_server.url}/api/v1/openapi.json"),
        *("--header", f"Authorization: Bearer {token_of(company, role)}", paths, "invoices"),
        *("--checks", CHECKS, "--seed", "6", "--max-examples", EXAMPLES or "5"),
        *("--phases", "examples,coverage,fuzzing" if EXAMPLES else "examples,fuzzing"),
        *("--suppress-health-check", "all", "--request-timeout", "120", "--no-color"),
    ]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    print(run.stdout, run.stderr)
    assert run.returncode == 0
