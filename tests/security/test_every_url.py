"""Walks every URL as each visitor, and holds the answers against rules.py."""

import io
import re
import zipfile
from operator import attrgetter

from django.contrib import admin
from django.db import connection, transaction
from django.test import Client
from django.urls import URLResolver, get_resolver, resolve
from django.utils.regex_helper import normalize

from marketportal.accounts.content_policy import POLICY
from tests.api.programs import program
from tests.security.rules import ADMIN, ARGUMENTS, OPERATORS, RULES, Rule
from tests.security.world import SECRETS, build

MODELS = {f"{model._meta.app_label}_{model._meta.model_name}": model for model in admin.site._registry}
USUAL_PAGE = re.compile(
    r"admin:(\w+)_(changelist|add|change|history|delete)|admin/(\w+/\w+)/<path:object_id>/"
)
# The admin lets in by role, before it looks at any id, so one visitor of each other role is enough there.
SAME_ROLE_AGAIN = {"rival_trader", "rival_finance", "bsp_finance", "far_finance"}
WRITE = re.compile(r'(INSERT|UPDATE|DELETE)[A-Z ]* "(?!django_session|shared_cache|api_usage)')


def urls(patterns=None, namespace="", route="", regex=""):
    """Each URL's name, or its route if it has none, with its whole expression and its view."""
    for each in get_resolver().url_patterns if patterns is None else patterns:
        whole = route + str(each.pattern), regex + each.pattern.regex.pattern.removeprefix("^")
        if isinstance(each, URLResolver):
            yield from urls(each.url_patterns, f"{each.namespace}:" if each.namespace else namespace, *whole)
        else:
            yield namespace + each.name if each.name else whole[0], whole[1], each.callback


def stated_as(name):
    """The key of the rule, and for one of a model's usual pages in the admin, which page it is."""
    if name not in RULES and (usual := USUAL_PAGE.fullmatch(name)):
        return usual[1] or usual[3].replace("/", "_"), usual[2] or "redirect"
    return name, None


def rule_for(name, world):
    key, page = stated_as(name)
    if page is None:
        return RULES[key]
    rule = ADMIN[key]
    row = getattr(world, rule.arguments["row"]) if rule.arguments else MODELS[key].objects.first()
    at = {"object_id": f"={row.pk if row else 0}"}
    return {
        "changelist": Rule(OPERATORS),
        "redirect": Rule(OPERATORS, **at),
        "add": Rule(OPERATORS, at_most=True),
        "change": Rule(rule.who, posts=rule.posts, data=rule.data, at_most=row is None, **at),
        "history": Rule(rule.who, at_most=True, **at),
        "delete": Rule(rule.posts, data={"post": "yes"}, at_most=True, **at),
    }[page]


def address(regex, rule, world):
    template, names = normalize(regex)[-1]
    sources = {name: (ARGUMENTS | rule.arguments)[name] for name in names}
    return "/" + template % {
        name: source[1:] if source.startswith("=") else attrgetter(source)(world)
        for name, source in sources.items()
    }


def ask(client, method, path, data):
    """The answer, and whether anything was written. The next request finds the world as it was."""
    writes, cookies = [], client.cookies.output(header="", sep=";", attrs=[])

    def note(execute, sql, *more):
        writes.append(WRITE.match(sql))
        return execute(sql, *more)

    with transaction.atomic(), connection.execute_wrapper(note):
        response = client.post(path, data) if method == "POST" else client.get(path)
        transaction.set_rollback(True)
    client.cookies.clear()
    client.cookies.load(cookies)
    return response, any(writes)


def is_refusal(response, path):
    if response.status_code != 302:
        return response.status_code in (401, 403, 404)
    # These refusals lead to a start page rather than to the login.
    lists = {"/admin/": r"/admin/(.+/.+|logout)/", "/bids/upload/": r"/bids/upload/.+/"}
    unknown_id = response.url in lists and re.match(lists[response.url], path)
    return bool(unknown_id) or response.url.startswith(("/accounts/login/", "/admin/login/"))


def readable(content):
    """With what is inside a workbook, or a zip of workbooks."""
    if not content.startswith(b"PK"):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return b"".join(readable(archive.read(name)) for name in archive.namelist())


def faults_at(path, rule, visitor, client, seen):
    got_in = False
    for method, allowed in (("GET", rule.who), ("POST", rule.posts)):
        if got_in and visitor in allowed:
            continue  # there is nothing more to learn
        response, wrote = ask(client, method, path, rule.data)
        status = response.status_code
        let_in = status != 405 and not is_refusal(response, path)
        got_in |= let_in
        if status == 500 or (visitor not in allowed and (let_in or wrote)):
            yield f"{method} answers {status}{' and writes' * wrote}"
        if response.get("Content-Security-Policy") != POLICY:
            yield f"{method} lacks the content security policy"
        text = readable(response.getvalue())
        for secret in (secret for secret in SECRETS if secret.encode() in text):
            seen.add(secret)
            if visitor not in SECRETS[secret]:
                yield f"{method} shows {secret}"
    if visitor in rule.who and not (got_in or rule.at_most):
        yield "is refused"


def test_every_url_has_a_rule_and_every_rule_a_url():
    keys = {stated_as(name)[0] for name, *_ in urls()}
    missing = sorted(keys - {*RULES, *ADMIN})
    assert not missing, f"state in tests/security/rules.py who gets in at: {' '.join(missing)}"
    assert {*RULES, *ADMIN} - keys == set()


def test_every_url_keeps_to_its_rule(markets, clock, monkeypatch):
    # The menu names only models, and would be built for each of a thousand pages.
    menu = admin.site.get_app_list
    monkeypatch.setattr(admin.site, "get_app_list", lambda request, app=None: app and menu(request, app))
    world = build(clock)
    browsers, programs = {"nobody": Client()}, {"nobody": Client()}
    for visitor, person in world.people.items():
        browsers[visitor], programs[visitor] = Client(), program(person.company, person.role)
        browsers[visitor].force_login(person)
    faults, seen = [], set()
    for name, regex, view in urls():
        if stated_as(name)[0] not in {*RULES, *ADMIN}:
            continue  # the test above names it
        rule = rule_for(name, world)
        path = address(regex, rule, world)
        assert resolve(path).func == view, f"{path} does not lead to {name}"
        for visitor, client in (programs if path.startswith("/api/v1/") else browsers).items():
            if path.startswith("/admin/") and visitor in SAME_ROLE_AGAIN:
                continue
            client.raise_request_exception = False
            faults += [
                f"{path} as {visitor}: {fault}" for fault in faults_at(path, rule, visitor, client, seen)
            ]
    assert not faults, "\n".join(faults)
    assert seen == set(SECRETS), "a secret that nobody is shown proves nothing"
