"""An invoice as an Excel workbook, and many as a ZIP file."""

import io
import zipfile
from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime, timedelta
from functools import cache, lru_cache, partial
from operator import attrgetter

from marketportal.markets.clock import periods_of
from settlement.blockers import missing_details, open_matters
from settlement.corrections import difference_of
from settlement.cover import cover
from settlement.lines import ZERO, Line, in_order, item_name, total, totals_by
from settlement.models import Invoice, IssuedFile
from tabular.writing import MONEY, Heading, Page, Value, Worksheet, write_workbook

_RULE_WIDTH = 60


def workbook_of(invoice: Invoice, *, blockers: Sequence[str] = ()) -> bytes:
    """An issued invoice's stored file, or a draft as it stands now."""
    if invoice.is_draft:
        return write_invoice(invoice, blockers=blockers)
    return bytes(IssuedFile.objects.get(invoice=invoice).content)


def zip_of(invoices: Iterable[Invoice], *, now: datetime) -> bytes:
    matters = cache(partial(open_matters, now=now))
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w") as archive:  # workbooks are compressed already
        for invoice in invoices:
            dated = (invoice.issued_on or invoice.month).timetuple()[:6]
            blockers = (
                (matters(invoice.market, invoice.month) + missing_details(invoice))
                if invoice.is_draft
                else []
            )
            archive.writestr(
                zipfile.ZipInfo(invoice.file_name, dated), workbook_of(invoice, blockers=blockers)
            )
    return output.getvalue()


def write_invoice(invoice: Invoice, *, blockers: Sequence[str] = ()) -> bytes:
    difference = difference_of(invoice)
    sheets: list[Page | Worksheet] = [
        cover(invoice, difference, blockers),
        _daily_totals(invoice.lines),
        _lines("Lines", invoice, invoice.lines),
    ]
    if difference and difference.lines:
        sheets.append(_lines("Changes", invoice, difference.lines))
    content = write_workbook(sheets)
    del invoice.lines  # or a month's lines would pile up in memory
    return content


def _daily_totals(lines: Sequence[Line]) -> Worksheet:
    kinds = in_order(line.kind for line in lines)
    amounts = totals_by(lines, attrgetter("day", "kind"))
    days = {day: [amounts[day, kind] for kind in kinds] for day in sorted({line.day for line in lines})}
    sums = [sum(column, ZERO) for column in zip(*days.values(), strict=True)]
    return Worksheet(
        "Daily totals",
        ["Delivery day", *(Heading(f"{name}, EUR", MONEY) for name in [*map(item_name, kinds), "Net"])],
        [[day, *row, sum(row)] for day, row in days.items()],
        totals=[["Month", *sums, total(lines)]],
    )


@lru_cache(maxsize=4096)
def _period_cells(day: date, period_minutes: int, index: int) -> tuple[Value, ...]:
    period = periods_of(day, period_minutes)[index]
    return day, str(period), period.start, (period.end - period.start) / timedelta(hours=1)


def _lines(name: str, invoice: Invoice, lines: Sequence[Line]) -> Worksheet:
    unit, statement = invoice.market.price_unit, invoice.kind == Invoice.Kind.BSP
    in_sek = any(line.sek_per_eur for line in lines)
    columns = {
        "auction": (Heading("Auction"), invoice.market.series.count() > 1),
        "item": (Heading("Item"), True),
        "product": (Heading("Product"), True),
        "place": (Heading("Area" if statement else "Area or border"), True),
        "bid": (Heading("Bid"), statement),
        "bid_price": (Heading(f"Bid price, {unit}", MONEY), statement),
        "mw": (Heading("MW", "#,##0.0"), True),
        "price": (Heading(f"Price, {unit}", MONEY), True),
        "amount": (Heading("Amount, EUR", MONEY), True),
        "sek_per_eur": (Heading("SEK per EUR", "0.0000##"), in_sek),
        "price_sek": (Heading(f"Price, {unit.replace('EUR', 'SEK')}", MONEY), in_sek),
        "amount_sek": (Heading("Amount, SEK", MONEY), in_sek),
        "rule": (Heading("Rule", width=_RULE_WIDTH), True),
    }
    shown = {field: heading for field, (heading, wanted) in columns.items() if wanted}
    cells: Callable[[Line], tuple[Value, ...]] = attrgetter(*shown)
    sums = {
        "amount": total(lines),
        "amount_sek": sum(filter(None, (line.amount_sek for line in lines)), ZERO),
    }
    return Worksheet(
        name,
        ["Delivery day", "Period, CET/CEST", "Start, UTC", Heading("Hours", "0.00"), *shown.values()],
        (_period_cells(line.day, line.period_minutes, line.period) + cells(line) for line in lines),
        totals=[["Total", None, None, None, *map(sums.get, shown)]],
    )
