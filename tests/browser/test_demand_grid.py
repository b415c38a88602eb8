from playwright.sync_api import expect

from marketportal.accounts.models import Role
from tests.markets.desk import cet, demand_in
from tests.portal import DAY, auction, tso, user


def paste(page, text):
    page.evaluate("text => navigator.clipboard.writeText(text)", text)
    page.keyboard.press("Control+v")


def test_an_operator_pastes_a_day_mends_a_cell_and_delays_the_gate(page, sign_in, markets, clock):
    afrr = auction("afrr")
    clock.move_to(cet("2027-01-13 06:00"))
    sign_in(user(tso("SE"), Role.OPERATOR))
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.goto(f"/admin/markets/demand/grid/?market=afrr&day={DAY}")
    page.get_by_label("aFRR up SE1 00:00–01:00").click()
    paste(page, "1\r\n" * 25)
    expect(page.get_by_role("status")).to_contain_text("Nothing was pasted")
    paste(page, "10,0\t1 020\r\n11,5\t21\r\n")
    for key in (
        "ArrowRight",
        "ArrowRight",
        "3",
        "Control+d",
        "Enter",
        "4",
        "Enter",
        "9",
        "Escape",
        "Control+s",
    ):
        page.keyboard.press(key)

    faulty = page.get_by_label("aFRR up SE1 01:00–02:00")
    expect(faulty).to_have_accessible_description("Nordic aFRR is bought in steps of 1 MW.")
    expect(faulty).to_be_focused()
    page.keyboard.type("11")
    page.get_by_role("button", name="Save", exact=True).click()
    page.get_by_role("button", name="Delay the gate and save").click()
    expect(page.locator(".messagelist")).to_contain_text("gate delayed to 2027-01-13 08:15 CET")

    assert [demand_in(code)[:4] for code in ("SE1", "SE2", "SE3")] == [
        [10, 11, 0, 0],
        [1020, 21, 0, 0],
        [3, 4, 0, 3],
    ]
    afrr.reload()
    assert afrr.gate_closes_at == cet("2027-01-13 08:15")
