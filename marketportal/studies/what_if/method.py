"""Real days cleared again with an operator's changes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from msgspec import Struct

from clearing.engine import DEFAULT_GAP
from clearing.watch import Progress
from marketportal.auctions.models import Run
from marketportal.filters import money, mw
from marketportal.markets.models import Auction
from marketportal.studies.comparing import Comparison
from marketportal.studies.figures import Cleared, Compared, compared
from marketportal.studies.method import Method, clear_copy
from marketportal.studies.models import Study
from marketportal.studies.report import Report
from marketportal.studies.what_if.carrying import carried_over
from marketportal.studies.what_if.changes import changed, changes_of

_HELD_FIXED = {
    "fcr-cooperation": "An LFC block's core share and export limit follow its demand where they stand at "
    "their defaults.",
    "nordic-fcr": "The second auction builds on what the first one buys in this study. Held fixed: the first "
    "auction's curve of the second's expected cost, and the bids that were marked unavailable at the second "
    "gate. A repurchase stays where the first auction still buys at that price in that area. Direct "
    "purchases on the delivery day are left out.",
    "nordic-frr": "Where both markets are in the study, mFRR gets the cross-zonal capacity and the exclusive "
    "groups that aFRR leaves in this study. Held fixed: the borders' forecast values, and the margins of "
    "critical network elements.",
}


class Finding(Struct):
    compared: Compared
    altered: list[bool]  # for each change, whether it altered this auction's input


class WhatIf(Method[Finding]):
    finding = Finding

    def examine(self, study: Study, auctions: Sequence[Auction], *, progress: Progress) -> list[Finding]:
        changes, findings = changes_of(study), []
        cleared: dict[Auction | None, tuple[Cleared, Cleared]] = {}
        for auction in auctions:
            progress(f"{auction}: reading the case")
            run = Run.final_of(auction)
            real = Cleared(run.case(), run.result())
            before = cleared.get(auction.predecessor)
            case = carried_over(auction, real.case, *before) if before else real.case
            case, altered = changed(case, auction, changes)
            # The real result stands for its own case, also if a time limit had a say in it.
            result = (
                real.result if case == real.case else clear_copy(case, name=str(auction), progress=progress)
            )
            cleared[auction] = real, Cleared(case, result)
            findings.append(Finding(compared(auction, *cleared[auction]), altered))
        return findings

    def report(self, study: Study, findings: Sequence[Finding]) -> Report:
        comparison = Comparison([each.compared for each in findings], names=("Real", "What if"))
        idle = [
            f"This change altered nothing on any day: {change}"
            for place, change in enumerate(changes_of(study))
            if not any(each.altered[place] for each in findings)
        ]
        notes = [
            "BSPs are taken to bid as they really did.",
            *dict.fromkeys(_HELD_FIXED[market.rules] for market in study.markets.all()),
        ]
        if any(market.rules != "fcr-cooperation" for market in study.markets.all()):
            notes.append(
                f"Each clearing may stop within {DEFAULT_GAP:.2%} of the least cost, as a real one does. "
                "A smaller difference may come from that alone."
            )
        report = comparison.report()
        return replace(
            report, headline=[*_headline(comparison), *idle, *report.headline], notes=[*notes, *report.notes]
        )


def _headline(comparison: Comparison) -> Iterator[str]:
    for subject, (real, what_if) in (
        ("The cost", comparison.total(lambda each: each.cost)),
        ("Payments to BSPs", comparison.total(lambda each: each.payments)),
    ):
        if real == what_if:
            yield f"{subject} would stay at {money(real)} EUR."
        else:
            share = f" ({abs(what_if - real) / real:.1%})" if real else ""
            way, by = "rise" if what_if > real else "fall", money(abs(what_if - real))
            yield f"{subject} would {way} by {by} EUR{share}, to {money(what_if)} EUR."
    real, what_if = comparison.final_shortfall_mwh()
    if real != what_if:
        yield f"The shortfall would be {mw(what_if)} MW×h instead of {mw(real)}."
