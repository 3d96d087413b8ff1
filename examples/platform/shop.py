"""What a SaaS does with Pushcart. docs/platform.md explains it.

    python3 shop.py provision CUSTOMER NAME URL
    python3 shop.py paid CUSTOMER INVOICE CENTS
    python3 shop.py link CUSTOMER
"""

import json
import os
import sys
import time
from typing import Any
from urllib.error import HTTPError
from urllib.parse import quote
from urllib.request import Request, urlopen

PUSHCART = os.environ.get("PUSHCART_URL", "http://127.0.0.1:8081")


def call(key: str, method: str, path: list[str], body: dict[str, Any]) -> Any:
    """Repeats after a passing failure, so use it only for what is safe to repeat."""
    url = "/".join([PUSHCART, "v1", *(quote(part, safe="") for part in path)])
    headers = {"Authorization": f"Bearer {os.environ[key]}", "Content-Type": "application/json"}
    for _ in range(5):
        try:
            with urlopen(Request(url, json.dumps(body).encode(), headers, method=method), timeout=30) as response:
                return json.load(response)
        except HTTPError as error:
            cause, wait = error.read().decode(), int(error.headers.get("Retry-After", "1"))
            if error.code != 429 and error.code < 500:
                break
        except OSError as error:
            cause, wait = str(error), 1
        time.sleep(wait)
    raise RuntimeError(f"{method} {url}: {cause}")


def provision(customer: str, name: str, url: str) -> None:
    tenant = {"name": name, "limits": {"eventsPerSecond": 100, "endpoints": 5}}
    call("PROVISION_KEY", "PUT", ["tenants", customer], tenant)
    call("PROVISION_KEY", "PUT", ["tenants", customer, "endpoints", "main"], {"url": url})


def invoice_paid(customer: str, invoice: int, cents: int) -> str:
    event = {
        "eventType": "invoice.paid",
        "idempotencyKey": f"invoice-{invoice}-paid",
        "payload": {"invoice": invoice, "cents": cents},
    }
    return str(call("PUBLISH_KEY", "POST", ["tenants", customer, "events"], event)["id"])


def webhooks_page(customer: str) -> str:
    return str(call("PROVISION_KEY", "POST", ["tenants", customer, "console-links"], {})["url"])


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["provision", customer, name, url]:
            provision(customer, name, url)
        case ["paid", customer, invoice, cents]:
            print(invoice_paid(customer, int(invoice), int(cents)))
        case ["link", customer]:
            print(webhooks_page(customer))
        case _:
            sys.exit(__doc__)
