"""Schemathesis calls every operation of a live portal, with seeded input that fits its schema or not."""

import os
import subprocess
import sys

from django.core.management import call_command

from marketportal.accounts.models import Role
from marketportal.bids.models import Submission
from settlement.models import Invoice
from tests.api.programs import token_of
from tests.portal import DAY, NOW, auction, bsp, prequalify
from tests.settlement import months

EXAMPLES = os.environ.get("FUZZ_EXAMPLES")
CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


def test_the_description_is_valid_and_complete(tmp_path):
    call_command("spectacular", validate=True, fail_on_warn=True, file=tmp_path / "openapi.yaml")
    assert "/api/v1/bid-documents/" in (tmp_path / "openapi.yaml").read_text()


def test_schemathesis_finds_no_server_error(live_server, markets, settings, tmp_path):
    settings.API_REQUESTS_PER_MINUTE = 10**9
    months.cooperation_day()
    months.drafts()
    prequalify(bsp(), "SE3", 100, "afrr", "up")
    assert auction("afrr").takes_bids(NOW)  # the description's example bids in it
    known = {
        "market": "fcr-cooperation",
        "delivery_date": DAY,
        "receipt": Submission.objects.get(bsp=bsp()).receipt,
        "id": Invoice.objects.get(supplier=bsp()).pk,
        "month": f"{DAY:%Y-%m}",
    }
    parameters = ", ".join(f'"path.{name}" = "{value}"' for name, value in known.items())
    (tmp_path / "schemathesis.toml").write_text(
        f"""
        headers = {{ Authorization = "Bearer {token_of(bsp())}" }}
        parameters = {{ {parameters} }}
        [[operations]]
        include-path-regex = "invoices"
        headers = {{ Authorization = "Bearer {token_of(bsp(), Role.FINANCE)}" }}
        """
    )
    command = [
        *(sys.executable, "-m", "schemathesis.cli", "run", f"{live_server.url}/api/v1/openapi.json"),
        *("--checks", CHECKS, "--seed", "6", "--max-examples", EXAMPLES or "4"),
        *("--phases", "examples,coverage,fuzzing" if EXAMPLES else "examples,fuzzing"),
        *("--suppress-health-check", "all", "--request-timeout", "120", "--no-color"),
    ]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    print(run.stdout, run.stderr)
    assert run.returncode == 0
    assert "Authentication failed" not in run.stdout
    assert Submission.objects.filter(source="API").exists()
