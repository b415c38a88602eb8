"""The load on critical network elements, and the capacity's price (allocation methodology, Article 10(3))."""

from collections import defaultdict
from dataclasses import replace
from decimal import Decimal

import numpy as np
from msgspec import structs

from clearing import watch
from clearing.case import LOAD_STEP, at
from clearing.money import cents
from clearing.nordic_frr.constraints import STEPS_PER_MW
from clearing.nordic_frr.market import Margin, Market, Selection, raised_percent
from clearing.nordic_frr.model import SelectionModel
from clearing.result import ElementLoad, Result
from clearing.solver import Program, relax

_ZERO = Decimal(0)
_PRICE_STEP = Decimal("0.0001")  # finer than a cent, so that a border's price comes out right to the cent


def with_elements(result: Result, market: Market, selection: Selection) -> Result:
    shadow_prices = _shadow_prices(market, selection)
    by_border: dict[tuple[str, str], list[Decimal]] = defaultdict(lambda: [_ZERO] * len(market.periods))
    for margin, price in shadow_prices.items():
        for capacity, load in margin.load_per_mw.items():
            by_border[capacity.border.source, capacity.border.target][margin.period] += (
                price * load * LOAD_STEP
            )
    allocations = []
    for row in result.allocations or ():
        prices = [cents(price) for price in by_border[row.source, row.target]]
        amounts = [cents(mw * price * market.hours) for mw, price in zip(row.mw, prices, strict=True)]
        allocations.append(structs.replace(row, flow_based_price=prices, flow_based_amount=amounts))
    return structs.replace(result, allocations=allocations, elements=_loads(market, selection, shadow_prices))


def _loads(market: Market, selection: Selection, shadow_prices: dict[Margin, Decimal]) -> list[ElementLoad]:
    rows = {
        element.name: ElementLoad(
            element.name,
            mw=[_ZERO] * len(market.periods),
            raised_mw=[_ZERO] * len(market.periods),
            percent=[at(element.limit_percent, period) for period in market.periods],
            shadow_price=[_ZERO] * len(market.periods),
        )
        for element in market.case.elements
    }
    for margin in market.margins:
        row, period, load = rows[margin.element.name], margin.period, selection.load(margin)
        row.mw[period] = Decimal(load) / STEPS_PER_MW
        row.shadow_price[period] = shadow_prices.get(margin, _ZERO)
        if load > margin.default:
            row.raised_mw[period] = Decimal(load - margin.default) / STEPS_PER_MW
            row.percent[period] = raised_percent(
                margin.element, period, mw=row.mw[period], of_mw=margin.ram_mw
            )
    return [rows[name] for name in sorted(rows)]


def _shadow_prices(market: Market, selection: Selection) -> dict[Margin, Decimal]:
    """What a MW more on each full element would save, in EUR per hour."""
    full = [margin for margin in market.margins if selection.fills(margin)]
    if not full:
        return {}
    model = SelectionModel(market)
    program, uses = _with_choices_fixed(model, selection), model.parts[0].uses
    # At a corner many shadow prices are true. A little more room picks those with the least sum.
    program.high[[uses[margin.element.name, margin.period].row for margin in market.margins]] += (
        0.5 / model.unit
    )
    with watch.watching(None):  # a selection that used up the time limit still needs its prices
        _, cents_per_unit = relax(program)
    prices = -cents_per_unit * (STEPS_PER_MW / model.unit / 100)
    return {
        margin: Decimal(prices[uses[margin.element.name, margin.period].row]).quantize(_PRICE_STEP) + 0
        for margin in full
    }


def _with_choices_fixed(model: SelectionModel, selection: Selection) -> Program:
    """The linear program that is left. What the selection leaves unmet or raises stays so."""
    part, program = model.parts[0], model.program
    values, fixed = np.zeros(len(program.weights)), (model.unmet + model.raised) > 0
    for bid, terms in zip(part.market.bids, part.accepted, strict=True):
        mw, (first, step_mw) = selection.accepted_mw.get(bid.id, 0), terms[0]
        if step_mw == 1 and not (bid.indivisible or bid.link or bid.exclusive):
            values[first] = mw
        else:
            values[first], fixed[first] = mw > 0, True
            values[[rest for rest, _ in terms[1:]]] = mw and mw - step_mw
    for route, mw in selection.exchanged_mw.items():
        values[part.exchanged[route]] = mw
    sums = program.matrix @ values
    program = replace(program, low=np.minimum(program.low, sums), high=np.maximum(program.high, sums))
    return program.fixing(fixed, values)
