from django.urls import path

from marketportal.api import auctions, bids, documents, proofs, receipts, results

_AUCTION = "auctions/<slug:market>/<date:delivery_date>/"

urlpatterns = [
    path("auctions/", auctions.Auctions.as_view(), name="api_auctions"),
    path(_AUCTION, auctions.OneAuction.as_view(), name="api_auction"),
    path(_AUCTION + "result.xml", documents.ResultDocument.as_view(), name="api_result_document"),
    path("bids/", bids.Bids.as_view(), name="api_bids"),
    path("bid-documents/", documents.BidDocuments.as_view(), name="api_bid_documents"),
    path("receipts/", receipts.Receipts.as_view(), name="api_receipts"),
    path("receipts/<uuid:receipt>/", receipts.OneReceipt.as_view(), name="api_receipt"),
    path("receipts/<uuid:receipt>/bids/", bids.ReceiptBids.as_view(), name="api_receipt_bids"),
    path("results/", results.Results.as_view(), name="api_results"),
    path("results/<int:bid>/proofs/<int:period>/", proofs.OneProof.as_view(), name="api_proof"),
    path("prices/", results.Prices.as_view(), name="api_prices"),
    path("obligations/", results.Obligations.as_view(), name="api_obligations"),
]
