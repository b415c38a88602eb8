from datetime import timedelta
from decimal import Decimal

import pytest
from django.core.exceptions import PermissionDenied

from marketportal.auctions.gate import close_gate
from marketportal.markets.models import Limit, SubArea
from marketportal.obligations import tasks, transfers
from marketportal.obligations.repurchases import repurchase
from marketportal.obligations.unsettled import unsettled
from tabular import InputError
from tests import portal
from tests.obligations import nordic
from tests.obligations.nordic import FIRST, MORNING_BEFORE, SECOND, at, order, total
from tests.portal import DAY


def test_the_mw_and_the_payment_move_only_with_the_approval(alpha, beta):
    transfer = nordic.agreed(order(alpha, 4, "08:00", "10:00"), beta)
    assert not beta.obligations.exists()
    assert "is pending" in unsettled(transfer.product.market, DAY, DAY)[0]
    transfers.approve(transfer, by=nordic.operator(), now=MORNING_BEFORE)
    assert [(total(bsp, "mw"), total(bsp, "amount")) for bsp in (alpha, beta)] == [(12, 180), (8, 120)]
    assert unsettled(transfer.product.market, DAY, DAY) == []
    with pytest.raises(InputError, match="Approved"):
        transfers.approve(transfer, by=nordic.operator(), now=MORNING_BEFORE)


def test_the_receivers_lines_show_nothing_of_the_senders_bids(alpha):
    receiver = nordic.bsp("gamma")
    nordic.transferred(order(alpha, None), receiver)
    lines = receiver.obligations.values_list("mw", "bid_name", "bid_price", "lot", "sek_per_eur")
    assert list(lines) == [(10, "", 15, None, None)]


@pytest.mark.parametrize("ending", ["decline", "cancel", "reject", "lapse"])
def test_mw_are_set_aside_until_the_transfer_ends(alpha, beta, clock, ending):
    transfer = nordic.agreed(order(alpha, 6), beta)
    for again in (
        lambda: repurchase(order(alpha, 5), now=MORNING_BEFORE),
        lambda: transfers.propose(order(alpha, 5), receiver=beta, now=MORNING_BEFORE),
    ):
        with pytest.raises(InputError, match="4 MW left in 08:00–09:00, and 6 MW are set aside"):
            again()
    if ending == "reject":
        transfers.reject(transfer, reason="Grid works", by=nordic.operator(), now=MORNING_BEFORE)
    elif ending == "lapse":
        clock.move_to(at("07:00"))
        tasks.lapse_transfers()
    else:
        by = portal.user(beta if ending == "decline" else alpha)
        getattr(transfers, ending)(transfer, by=by, now=MORNING_BEFORE)
    transfer.refresh_from_db()
    assert transfer.state.startswith(ending)
    assert transfer.get_state_display() in nordic.subjects(alpha)
    repurchase(order(alpha, 10), now=MORNING_BEFORE)
    assert total(alpha, "mw", period=8) == 0


def test_every_step_needs_an_hours_notice(alpha, beta):
    late, just = at("07:00"), at("07:00") - timedelta(seconds=1)
    with pytest.raises(InputError, match="ran out on 2027-01-14 07:00 CET"):
        transfers.propose(order(alpha, 1), receiver=beta, now=late)
    transfer = nordic.agreed(order(alpha, 1), beta, now=just)
    transfers.lapse_overdue(now=just)
    with pytest.raises(InputError, match="lapsed on"):
        transfers.approve(transfer, by=nordic.operator(), now=late)
    transfers.approve(transfer, by=nordic.operator(), now=just)
    assert total(beta, "mw") == 1


def test_spare_mw_are_checked_for_the_receiver_and_again_for_the_tso(alpha, beta):
    too_much = transfers.propose(order(alpha, 7, "09:00", "10:00"), receiver=beta, now=MORNING_BEFORE)
    with pytest.raises(InputError, match="has 6 MW of spare"):
        transfers.accept(too_much, by=portal.user(beta), now=MORNING_BEFORE)
    one, other = nordic.agreed(order(alpha, 4), beta), nordic.agreed(order(alpha, 4), beta)
    transfers.approve(one, by=nordic.operator(), now=MORNING_BEFORE)
    with pytest.raises(InputError, match="has 2 MW of spare"):
        transfers.approve(other, by=nordic.operator(), now=MORNING_BEFORE)


def test_only_another_bsp_of_the_area_can_receive(alpha, sigma):
    for receiver in (alpha, sigma, portal.tso("DK")):
        with pytest.raises(InputError, match="another BSP that is prequalified"):
            transfers.propose(order(alpha, 1), receiver=receiver, now=MORNING_BEFORE)


def test_each_step_belongs_to_one_party(alpha, beta):
    transfer = transfers.propose(order(alpha, 1), receiver=beta, now=MORNING_BEFORE)
    with pytest.raises(InputError, match="Waiting for the receiver"):
        transfers.approve(transfer, by=nordic.operator(), now=MORNING_BEFORE)
    for step, by in [
        (transfers.accept, portal.user(alpha)),
        (transfers.accept, portal.user(beta, "reader")),
        (transfers.decline, portal.user(alpha)),
        (transfers.cancel, portal.user(beta)),
        (transfers.approve, nordic.operator("SE")),
        (transfers.approve, portal.user(beta)),
    ]:
        with pytest.raises(PermissionDenied):
            step(transfer, by=by, now=MORNING_BEFORE)


def test_a_transfer_and_the_receivers_bids_do_not_share_its_mw(alpha, beta):
    nordic.bid(beta, SECOND, "all", 6, 20)
    nordic.transferred(order(alpha, 1), beta)
    assert "above your prequalified MW" in nordic.subjects(beta)
    transfer = nordic.agreed(order(alpha, 1), beta)
    close_gate(portal.auction(SECOND), now=at("18:00", days=-1))
    with pytest.raises(InputError, match="is being cleared"):
        transfers.approve(transfer, by=nordic.operator(), now=at("18:00", days=-1))


def test_a_lot_that_leaves_in_parts_takes_exactly_its_payment(markets, beta):
    alpha = nordic.bsp("alpha")
    nordic.demand("DK2", "0.3")
    nordic.bid(alpha, FIRST, "small", "0.3", "20.05")
    nordic.clear(FIRST)
    for _ in range(3):
        nordic.transferred(order(alpha, "0.1"), beta)
    assert (total(alpha, "amount", period=8), total(beta, "amount")) == (0, Decimal("6.02"))


def test_the_fcr_cooperation_has_no_transfers(markets):
    alpha, beta = portal.bsp("alpha"), portal.bsp("beta")
    portal.prequalify(alpha), portal.prequalify(beta)
    portal.submit(alpha, portal.entry())
    portal.clear(portal.auction())
    with pytest.raises(InputError, match="cannot be transferred"):
        transfers.propose(order(alpha, 1, "00:00", "04:00"), receiver=beta, now=MORNING_BEFORE)


@pytest.mark.parametrize("market", ["afrr", "mfrr"])
def test_mw_stay_in_their_sub_area_while_it_has_a_minimum(markets, market):
    island = SubArea.objects.create(area=portal.area("DK2"), code="island")
    alpha, mainland, islander = (portal.bsp(code, "DK") for code in ("alpha", "mainland", "islander"))
    for bsp, sub_area in ((alpha, island), (mainland, None), (islander, island)):
        portal.prequalify(bsp, "DK2", 20, market, "up", sub_area=sub_area)
    portal.demand("DK2", 10, market, "up", start="08:00", end="10:00")
    limit = {"sub_area": island, "min_mw": 10, "first_day": DAY, "start": "08:00", "end": "09:00"}
    Limit.objects.create(product=portal.product(market, "up"), **limit).areas.add(island.area)
    nordic.bid(alpha, market, "island", 10, 30, product="up", sub_area="island")
    nordic.bid(mainland, market, "cheaper", 10, 5, "08:00", "09:00", product="up")
    nordic.clear(market)

    with pytest.raises(InputError, match="steps of 1 MW"):
        transfers.propose(order(alpha, "0.5"), receiver=islander, now=MORNING_BEFORE)
    with pytest.raises(InputError, match="payment shows your price"):  # the minimum has it paid as bid
        transfers.propose(order(alpha, 4), receiver=islander, now=MORNING_BEFORE)
    with pytest.raises(InputError, match=r"has 0 MW of spare .* in DK2 island"):
        nordic.agreed(order(alpha, 4), mainland, disclose_price=True)
    nordic.transferred(order(alpha, 4), islander, disclose_price=True)
    nordic.transferred(order(alpha, 4, "09:00", "10:00"), mainland, disclose_price=True)

    assert list(islander.obligations.values_list("sub_area", "mw", "amount")) == [(island.pk, 4, 120)]
    assert list(mainland.obligations.values_list("sub_area", "mw", "amount")) == [(None, 4, 120)]
