import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse


@pytest.mark.parametrize(
    ("sent", "status", "words"),
    [
        ({"data": {"a": ["1"] * 1001}}, 413, "at most 1,000 fields"),
        ({"data": {"a": "1" * 3 * 2**20}}, 413, "2.5 MB"),
        ({"data": {"a": [SimpleUploadedFile("a", b"") for _ in range(101)]}}, 413, "at most 100 files"),
        ({"CONTENT_LENGTH": "", "HTTP_TRANSFER_ENCODING": "chunked"}, 411, "Content-Length"),
        ({"QUERY_STRING": "a&" * 1001}, 413, "at most 1,000 fields"),
    ],
)
def test_a_page_names_the_limit_that_a_request_has_passed(markets, client, sent, status, words):
    answer = client.post(reverse("account_login"), **sent)
    assert answer.status_code == status
    assert words in answer.text
