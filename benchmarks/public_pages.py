"""Times the public pages on a scratch SQLite database: `python -m benchmarks.public_pages`."""

import time

from django.conf import settings

from benchmarks.scratch import scratch_portal

_ROUNDS = 5


def measure() -> None:
    from django.db import connection
    from django.test import Client
    from django.test.utils import CaptureQueriesContext

    from benchmarks.long_history import DAY

    day, history = f"/markets/afrr/{DAY}/", "/markets/afrr/history/"
    pages = {
        "front page": "/markets/",
        "day": day,
        "day's accepted bids, CSV": f"{day}accepted-bids.csv",
        "week by period": history,
        "month by period": f"{history}?first=2026-09-25&step=period",
        "year by day": f"{history}?first=2025-10-26",
        "five years by month": f"{history}?first=2021-10-26",
    }
    client = Client(SERVER_NAME=settings.ALLOWED_HOSTS[0])
    print(f"{'page':26} queries  least CPU ms      kB")
    for name, path in pages.items():
        with CaptureQueriesContext(connection) as queries:
            response = client.get(path)
        assert response.status_code == 200
        count, spent = len(queries), []
        for _ in range(_ROUNDS):
            started = time.process_time()
            client.get(path)
            spent.append(time.process_time() - started)
        print(f"{name:26} {count:7} {1000 * min(spent):13.0f} {len(response.content) // 1000:7}")


def main() -> None:
    with scratch_portal():
        from benchmarks.long_history import build

        print(build())
        measure()


if __name__ == "__main__":
    main()
