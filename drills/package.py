"""Installs the last commit into a clean environment outside the checkout, and uses its demo."""

import argparse
import html
import os
import re
import shlex
import signal
import subprocess
import sys
import venv
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import requests

from drills.checks import PATIENCE_SECONDS, Failed, require, until
from drills.recipes import ROOT, dockerfile

_PACKAGES = ("clearing", "marketportal", "settlement", "tabular")


def _installation(way: str, folder: Path) -> list[list[str]]:
    """The commands, which run in a clone."""
    pinned = ["pip", "install", "--constraint=requirements.txt"]
    return {
        "wheel": [
            ["pip", "wheel", "--no-deps", f"--wheel-dir={folder}/wheel", "."],
            ["sh", "-c", f"{shlex.join(pinned)} {shlex.quote(str(folder))}/wheel/*.whl"],
        ],
        "git": [[*pinned, f"git+{(folder / 'clone').as_uri()}"]],
        "dockerfile": [shlex.split(line) for line in dockerfile("RUN") if line.startswith("pip ")],
    }[way]


def check(way: str, folder: Path, port: int) -> None:
    clone, environment = folder / "clone", folder / "environment"
    subprocess.run(["git", "-c", "advice.detachedHead=false", "clone", "--quiet", ROOT, clone], check=True)
    venv.create(environment, with_pip=True)
    path = f"{environment / 'bin'}{os.pathsep}{os.environ['PATH']}"
    for command in _installation(way, folder):
        subprocess.run(command, cwd=clone, env=os.environ | {"PATH": path, "PIP_QUIET": "1"}, check=True)
    (installed,) = environment.glob("lib/python*/site-packages")
    tracked = subprocess.check_output(["git", "ls-files", *_PACKAGES], cwd=clone, text=True).splitlines()
    missing = [name for name in tracked if not (installed / name).exists()]
    require(not missing, f"each file is installed, but not {missing}")
    clone.rename(folder / "out of reach")

    with (folder / "demo.log").open("w") as log:
        demo = subprocess.Popen(
            ["marketportal", "demo", f"--port={port}"],
            env={"PATH": path, "HOME": str(folder)},
            cwd=folder,
            stdout=log,
            start_new_session=True,
        )

    def announcement() -> str:
        require(demo.poll() is None, "the demo runs")
        text = (folder / "demo.log").read_text()
        return text if "operator@" in text else ""

    try:
        print(f"{way}: {_browse(until('the demo is up', announcement, every=0.5))} addresses answer.")
        demo.send_signal(signal.SIGINT)
        require(demo.wait(PATIENCE_SECONDS) == 0, "Ctrl-C ends the demo")
    finally:
        with suppress(ProcessLookupError):
            os.killpg(demo.pid, signal.SIGKILL)


def _browse(announcement: str) -> int:
    """Each role's start page, a page of each kind that it links to, and their static files."""
    (address,) = re.findall(r"(http://127\.0\.0\.1:[0-9]+)/", announcement)
    (password,) = re.findall(r"password is (\S+)", announcement)
    seen = {"/healthz", "/api/docs/"}
    for login in ("", "trader@demo.example", "operator@demo.example"):
        browser = requests.Session()
        browser.trust_env = False

        def links(path: str, browser: requests.Session = browser) -> set[str]:
            answer = browser.get(address + path, timeout=PATIENCE_SECONDS, allow_redirects=path == "/")
            require(answer.status_code in (200, 302), f"{path} answers, but with {answer.status_code}")
            is_page = "html" in answer.headers["Content-Type"]
            return set(re.findall(r'(?:href|src)="(/[^"#]*)', answer.text if is_page else ""))

        if login:
            links("/accounts/login/")
            form = {"login": login, "password": password, "csrfmiddlewaretoken": browser.cookies["csrftoken"]}
            browser.post(f"{address}/accounts/login/", form, timeout=PATIENCE_SECONDS)
            require("sessionid" in browser.cookies, f"{login} can sign in")
        kinds = {
            re.sub("[0-9]", "", path): html.unescape(path) for path in links("/") | (set() if login else seen)
        }
        static = {path for page in kinds.values() for path in links(page) if path.startswith("/static/")}
        require(static, "the pages have static files")
        for path in static - seen:
            links(path)
        seen |= static | set(kinds.values())
    return len(seen)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m drills.package", description=__doc__)
    parser.add_argument("way", choices=["wheel", "git", "dockerfile"])
    parser.add_argument("--port", type=int, default=0)
    args = parser.parse_args()
    with TemporaryDirectory(prefix="marketportal-package-") as name:
        try:
            check(args.way, Path(name), args.port)
        except Failed as error:
            sys.exit(f"FAILED. {error}")
