import json
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from threading import Barrier

import pytest
from django.db import connection

from marketportal.accounts.models import Role
from marketportal.api import throttling
from marketportal.api.batch import MAX_BIDS, EntrySerializer
from marketportal.api.sending import submit_once
from marketportal.bids.models import Bid, Submission
from tests.api.programs import faults, program
from tests.portal import DAY, auction, bsp, entry, prequalify, submit, tso

BIDS = "/api/v1/bids/"


@pytest.fixture
def trader(markets):
    auction()
    return program(prequalify(bsp()).bsp)


def bid(bid_id="a", **more):
    where = {"market": "fcr-cooperation", "delivery_date": str(DAY), "area": "DE", "product": "fcr"}
    return {"bid_id": bid_id, **where, "start": "00:00", "end": "04:00", "mw": 10, "price": 20.07} | more


def post(client, *bids, key=None):
    headers = {} if key is None else {"Idempotency-Key": key}
    return client.post(BIDS, {"bids": bids}, "application/json", headers=headers)


def test_a_batch_gets_a_receipt_and_lists_with_exact_decimals(trader):
    response = post(trader, bid(), bid("b", price="0.10", start="20:00", end="00:00", area="de"))
    receipt = response.json()
    assert (response.status_code, receipt["added"], receipt["sender"]) == (201, 2, "trader@alpha.example")
    assert trader.get(f"/api/v1/receipts/{receipt['receipt']}/").json() == receipt
    listed = trader.get(BIDS).json()["results"]
    assert [(row["price"], row["end"], row["ends_at"]) for row in listed] == [
        ("20.07", "04:00", "2027-01-14T04:00:00+01:00"),
        ("0.10", "24:00", "2027-01-15T00:00:00+01:00"),
    ]
    assert post(trader, *listed).json()["unchanged"] == 2


def test_0_mw_withdraws(trader):
    post(trader, bid())
    receipt = post(trader, bid(mw=0, price=None)).json()["receipt"]
    assert trader.get(BIDS).json()["count"] == 0
    [withdrawal] = trader.get(f"/api/v1/receipts/{receipt}/bids/").json()["results"]
    assert (withdrawal["mw"], withdrawal["version"]) == ("0.0", 2)


def test_every_fault_has_its_place_and_nothing_is_taken(trader):
    response = post(
        trader,
        bid("good"),
        bid("b", mw="ten", start=8),
        bid("c", price=1.005),
        bid("d", area="SE3"),
        bid("e", indivisble=True),
        bid("f", price=None),
        bid("g", price="1e-999999999", mw="NaN"),
        [],
        bid("good"),
        bid("h\0"),
        bid("i", delivery_date="9999-12-31"),
    )
    assert list(faults(response)) == [
        *("bids[1].start", "bids[1].mw", "bids[2].price", "bids[3].area", "bids[4]", "bids[5].price"),
        *("bids[6].mw", "bids[6].price", "bids[7]", "bids[8].bid_id", "bids[9].bid_id"),
        "bids[10].delivery_date",
    ]
    assert not Submission.objects.exists()


_ODD = [
    *(None, True, [], {}, [[1]], "", " ", "\ud800", "x" * 200, "٣", "24:00B", "0001-01-01", "2027-W02-4"),
    *(0, -0.0, -1, 1, 0.1, 1e-30, 1e30, 10**39, 99_999, "1." + "0" * 38, "0E+39", "sNaN", float("inf")),
]


@pytest.mark.parametrize(
    "where", [("afrr", "SE3", "up"), ("nordic-fcr-1", "SE", "fcr-n"), ("fcr-cooperation", "DE", "fcr")]
)
def test_no_value_in_any_field_is_a_server_error(trader, where):
    """Schemathesis seldom guesses an open auction, so it seldom reaches the market's rules."""
    market, area, product = where
    auction(market)
    prequalify(bsp(), area, 10**6, market.removesuffix("-1"), product)
    changes = [{field: value} for field in EntrySerializer().fields for value in _ODD]
    odd = [bid(f"n{n}", market=market, area=area, product=product) | each for n, each in enumerate(changes)]
    refused = {place.partition(".")[0] for place in faults(post(trader, *odd))}
    sound = [each for n, each in enumerate(odd) if f"bids[{n}]" not in refused]
    assert post(trader, *sound).json()["added"] == trader.get(BIDS).json()["count"] == len(sound) > 0


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (b"{", "not JSON"),
        (b"\xff\xfe\xff", "not JSON"),
        (b"[]", 'must be {"bids"'),
        (b'{"bids": []}', "no bids"),
        (b'{"bids": [{"mw": 1, "mw": 2}]}', "“mw” twice"),
        (b'{"bids": [1e99999999999999999999]}', "out of range"),
        (b"[" * 100_000, "nested too deeply"),
        (b"[" + b"0," * 600_000, "more than 500,000 values"),
        (json.dumps({"bids": [0] * (MAX_BIDS + 1)}), "at most 10,000 bids"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_body_is_refused_with_its_cause(trader, body, expected):
    assert expected in faults(trader.post(BIDS, body, "application/json"))[""]


def test_size_and_type_are_refused_before_the_body_is_read(trader):
    for megabytes in (8, 30):
        large = trader.post(BIDS, b"{}", "application/json", CONTENT_LENGTH=str(megabytes * 2**20 + 1))
        assert (large.status_code, large.json()["code"]) == (413, "too_large")
    assert trader.post(BIDS, {"bids": ""}).status_code == 415


def test_the_gate_is_judged_by_when_the_body_arrived(trader, clock, monkeypatch):
    gate = auction().gate_closes_at
    clock.move_to(gate - timedelta(milliseconds=1))
    monkeypatch.setattr(throttling, "count_request", lambda *_, **__: clock.move_to(gate) or True)
    assert post(trader, bid()).status_code == 201
    assert "closed on" in faults(post(trader, bid("late")))["bids[0].delivery_date"]


def test_a_retry_gets_the_first_receipt_and_changes_nothing(trader, clock):
    assert post(trader, bid(mw=101), key="k").status_code == 400  # which does not use the key up
    first = post(trader, bid(), key="k")
    post(trader, bid(mw=5))
    clock.move_to(auction().gate_closes_at)
    again = post(trader, bid(), key="k")
    assert (again.status_code, again.json()) == (200, first.json())
    assert Bid.objects.live().get().mw == 5
    assert trader.get("/api/v1/receipts/", {"idempotency_key": "k"}).json()["results"] == [first.json()]


def test_a_key_names_one_body_of_one_bsp(trader):
    post(trader, bid(), key="k")
    assert "another body" in faults(post(trader, bid(mw=5), key="k"), 409)["Idempotency-Key"]
    assert post(program(prequalify(bsp("beta")).bsp), bid(), key="k").status_code == 201
    assert list(faults(post(trader, bid(), key="k" * 101))) == ["Idempotency-Key"]


@pytest.mark.django_db(transaction=True)
def test_two_retries_that_race_make_one_submission(trader):
    company, both_found_no_key = bsp(), Barrier(2, timeout=20)

    def wait_after_the_first_query(execute, *query):
        connection.execute_wrappers.clear()
        found = execute(*query)
        both_found_no_key.wait()
        return found

    def retry(_):
        connection.execute_wrappers.append(wait_after_the_first_query)
        try:
            return submit_once(lambda: submit(company, entry()), bsp=company, key="k", body=b"")
        finally:
            connection.close()

    with ThreadPoolExecutor(2) as pool:
        (one, one_is_new), (other, other_is_new) = pool.map(retry, range(2))
    assert one == other == Submission.objects.get()
    assert one_is_new != other_is_new


def test_who_may_read_and_send(trader):
    receipt = post(trader, bid()).json()["receipt"]
    reader, rival = program(bsp(), Role.READER), program(bsp("beta"))
    assert (reader.get(BIDS).json()["count"], post(reader, bid()).status_code) == (1, 403)
    for path in (BIDS, "/api/v1/receipts/"):
        assert rival.get(path).json()["count"] == 0
        assert program(bsp(), Role.FINANCE).get(path).status_code == 403
        assert program(tso("DE"), Role.OPERATOR).get(path).status_code == 403
    for tail in ("", "bids/"):
        assert rival.get(f"/api/v1/receipts/{receipt}/{tail}").status_code == 404
