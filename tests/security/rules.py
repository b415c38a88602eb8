"""Who gets in at each URL. A new URL needs a line in RULES, and a new model in the admin one in ADMIN.

Ids in an address are those of alpha's and DK's rows in world.py, so all other visitors try another
company's. Whoever is named must get in, and everybody else must be refused, by GET and by POST.
"""

from tests.security.world import VISITORS

SIGNED_IN = set(VISITORS)
ANYBODY = SIGNED_IN | {"nobody"}
NOBODY = set()
TRADERS = {"trader", "rival_trader"}
BSPS = TRADERS | {"reader"}
OPERATORS = {"operator", "neighbour", "far_operator"}
TSO_FINANCE = {"finance", "far_finance"}
FINANCE = TSO_FINANCE | {"bsp_finance", "rival_finance"}
ADMINISTRATORS = TRADERS
OWN_TRADER = {"trader"}
OWN_BSP = {"trader", "reader"}
OWN_TSO = {"operator"}
OWN_MARKET = {"operator", "neighbour"}
PARTIES = {"bsp_finance", "finance"}


class Rule:
    """`posts` narrows who may POST `data`. With `at_most`, the state of things may refuse those named too.

    Other keywords fill the address: from the world, such as pk="bid.pk", or as they are, such as key="=x".
    """

    def __init__(self, who, *, posts=None, data=None, at_most=False, **arguments):
        self.who, self.posts = who, who if posts is None else posts
        self.data, self.at_most, self.arguments = data or {}, at_most, arguments


def each(names, who, **more):
    return dict.fromkeys(names.split(), Rule(who, **more))


# For the parts of an address that a rule does not fill.
ARGUMENTS = {
    "series": "auction.series.code",
    "market": "auction.series.code",
    "day": "auction.delivery_date",
    "delivery_date": "auction.delivery_date",
    "month": "=2027-01",
    "receipt": "bid.submission.receipt",
}

RULES = {
    # Public
    **each("home healthz markets calendar result api_docs openapi", ANYBODY),
    **each("notices price_history regulators_report", ANYBODY),
    **each("transparency_api", ANYBODY),
    **each("algorithms", ANYBODY, version="=2020-01-01", at_most=True),
    **each("notices_file calendar_file", ANYBODY, extension="=csv"),
    **each("price_history_file result_table", ANYBODY, key="=prices", extension="=csv", at_most=True),
    **each("metrics", NOBODY),  # it has a token of its own
    # Signing in
    **each("account_login account_logout account_inactive account_signup", ANYBODY),
    **each(
        "account_reset_password account_reset_password_done account_reset_password_from_key_done", ANYBODY
    ),
    **each("account_reset_password_from_key", ANYBODY, uidb36="=1", key="=wrong"),
    **each("openid_connect_login openid_connect_callback", ANYBODY, provider_id="=unset", at_most=True),
    **each(
        "account_change_password account_set_password mfa_index mfa_activate_totp inbox tokens", SIGNED_IN
    ),
    **each("account_reauthenticate mfa_reauthenticate mfa_authenticate", SIGNED_IN, at_most=True),
    **each("mfa_deactivate_totp mfa_generate_recovery_codes", SIGNED_IN, at_most=True),
    **each("mfa_view_recovery_codes mfa_download_recovery_codes", SIGNED_IN, at_most=True),
    **each("revoke_token", OWN_TRADER, key="token.token_key"),
    **each("people", ADMINISTRATORS),
    **each("colleague remove_colleague reset_colleague", OWN_TRADER, pk="colleague.pk"),
    # Bidding
    **each("auctions auction result_document result_sheet current_sheet bid_template receipts", BSPS),
    **each("new_bid grid grid_check grid_paste grid_copy upload apply", TRADERS),
    **each("bid", OWN_BSP, pk="bid.pk"),
    **each("change_bid withdraw_bid", OWN_TRADER, pk="bid.pk"),
    **each("upload_preview", OWN_TRADER, token="upload.token"),
    **each("receipt", OWN_BSP),
    **each("proof api_proof", OWN_BSP, posts=OWN_TRADER, bid="bid.pk", period="=8"),
    # Obligations
    **each("prequalifications obligations_today obligations obligations_sheet", BSPS),
    **each("order", OWN_TRADER, key="=nordic-fcr_fcr-n_DK2", action="=transfer"),
    **each("transfer", OWN_BSP, reference="transfer.reference"),
    **each("answer_transfer", OWN_TRADER, reference="transfer.reference", verb="=cancel"),
    **each("call", OWN_BSP, reference="call.reference"),
    **each("withdraw_offer", OWN_TRADER, reference="offer.reference"),
    # Invoices
    **each("invoices legal_details issue_invoices", FINANCE),
    **each("draft_invoices", TSO_FINANCE),
    **each("reconciliation", TSO_FINANCE | OPERATORS),
    **each("invoice_archive", PARTIES),
    **each("invoice invoice_workbook invoice_paid invoice_unpaid", PARTIES, pk="invoice.pk"),
    **each("invoice_issue invoice_correct invoice_withdraw", {"finance"}, pk="invoice.pk"),
    # API
    **each("api_auctions api_auction api_prices", SIGNED_IN),
    **each("api_bids", BSPS, posts=TRADERS),
    **each("api_bid_documents", TRADERS),
    **each("api_receipts api_results api_result_document", BSPS),
    **each("api_receipt api_receipt_bids", OWN_BSP),
    **each("api_obligations", BSPS | OPERATORS),
    **each("api_invoices", FINANCE),
    **each("api_invoice api_invoice_workbook", PARTIES, pk="invoice.pk"),
    **each("api_invoice_archive", PARTIES),
    **each("api_not_found", NOBODY),
    # The admin's own pages, and those that are not a model's five usual ones
    **each("admin:index admin:login admin:logout admin:jsi18n", OPERATORS),
    **each("admin:app_list", OPERATORS, app_label="=accounts"),
    **each("admin:autocomplete", OPERATORS, at_most=True),
    **each("admin/(?P<url>.*)$", NOBODY, url="=unknown/"),
    **each("admin:markets_notice_gate admin:markets_exchangerate_upload", OPERATORS),
    **each("admin:markets_demand_grid admin:markets_demand_upload", OPERATORS),
    **each("admin:crosszonal_ntc_grid admin:crosszonal_ntc_upload", OPERATORS),
    **each("admin:crosszonal_priceday_grid admin:crosszonal_priceday_upload", OPERATORS),
    **each("admin:close_gate", OWN_MARKET, pk="auction.pk", at_most=True),
    **each("admin:clear_again admin:hold admin:lift_hold", OWN_MARKET, pk="auction.pk"),
    **each("admin:approve", OWN_MARKET, pk="auction.pk", run_id="run.pk"),
    **each("admin:run_case admin:run_result", OWN_MARKET, pk="run.pk"),
    **each("admin:compare_runs", OWN_MARKET, auction_id="auction.pk"),
    **each("admin:reports_capacityuse_grid admin:studies_study_what-if", OPERATORS),
    **each("admin:studies_study_joint admin:studies_study_monitoring", OPERATORS),
    **each("admin:cancel_study admin:study_workbook", OWN_MARKET, pk="study.pk"),
    **each("admin:crosszonal_element_upload admin:publications_withholding_yearly", OPERATORS),
}

# Who opens a row and its history, and who posts to it or deletes it. Every operator opens the list.
# Without `row`, the model's first row is tried, if the world has one.
ADMIN = {
    "accounts_company": Rule(OPERATORS, posts=OWN_TSO, row="alpha"),
    "accounts_user": Rule(OWN_TSO, row="colleague"),
    "audit_change": Rule(OWN_TSO, posts=NOBODY, row="change"),
    "auctions_expectedcost": Rule(OWN_MARKET, row="auction"),
    "auctions_run": Rule(OWN_MARKET, row="run"),
    "bids_bid": Rule(OWN_MARKET, posts=NOBODY, row="bid"),
    "crosszonal_border": Rule(OPERATORS, posts=OWN_TSO, row="border"),
    "crosszonal_curtailment": Rule(OPERATORS, posts=OWN_TSO, row="curtailment"),
    "crosszonal_defaultlimit": Rule(OPERATORS, posts=NOBODY, row="default_limit"),
    **each("crosszonal_forecast crosszonal_priceday crosszonal_regulatornotice", OPERATORS, posts=NOBODY),
    "crosszonal_ntc": Rule(OPERATORS, posts=OWN_TSO, row="ntc"),
    "crosszonal_regulator": Rule(OPERATORS, posts=OWN_TSO, row="regulator"),
    "crosszonal_securitylimit": Rule(OPERATORS, posts=OWN_TSO, row="security_limit"),
    "markets_area": Rule(OPERATORS, posts=OWN_TSO, row="area"),
    "markets_auction": Rule(OPERATORS, row="auction"),
    "markets_demand": Rule(OPERATORS, posts=OWN_TSO, row="demand"),
    **each(
        "markets_demandrevision markets_exchangerate markets_lfcblock markets_notice", OPERATORS, posts=NOBODY
    ),
    "markets_limit": Rule(OPERATORS, posts=OWN_TSO, row="limit"),
    "markets_marketsettings": Rule(OPERATORS, posts=OWN_MARKET, row="settings"),
    "markets_subarea": Rule(OPERATORS, posts=OWN_TSO, row="sub_area"),
    "markets_timetable": Rule(OPERATORS, posts=OWN_MARKET, row="timetable"),
    "obligations_call": Rule(OWN_MARKET, posts=OWN_TSO, data={"close": ""}, row="call"),
    "obligations_repurchase": Rule(OWN_MARKET, row="repurchase"),
    "obligations_transfer": Rule(OWN_MARKET, posts=OWN_TSO, data={"reason": "No"}, row="transfer"),
    "participants_prequalification": Rule(OPERATORS, posts=OWN_TSO, row="prequalification"),
    **each("reports_assessment reports_capacityuse transparency_posting", OPERATORS, posts=NOBODY),
    "studies_study": Rule(OWN_MARKET, row="study"),
    **each("crosszonal_element publications_withholding", OPERATORS, posts=NOBODY),
    "settlement_legaldetails": Rule(OWN_TSO, row="legal_details"),
}
