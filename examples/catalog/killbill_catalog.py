"""A catalog plugin that serves Kill Bill catalog XML files, each as one version.

    PLUGIN_SECRET=whsec_... python3 killbill_catalog.py --tenant TENANT_ID bikes-2025.xml bikes-2026.xml

It needs only Python's standard library, and reads the files at every call.
"""

import argparse
import base64
import hashlib
import hmac
import json
import os
import time
from datetime import datetime, timezone
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, parse

Json = dict[str, Any]

LARGEST_CALL_BYTES = 1 << 20
CLOCK_TOLERANCE_SECONDS = 300
SUBSCRIPTION_EVENTS = {
    "subscription.created": "began",
    "subscription.changed": "changed plan",
    "subscription.cancelled": "ended",
}


def read_version(path: Path) -> Json:
    catalog = parse(path).getroot()
    date = datetime.fromisoformat(catalog.findtext("effectiveDate", "").strip().replace("Z", "+00:00"))
    plans = [read_plan(plan) for plan in catalog.iterfind("plans/plan")]
    schema = {
        "type": "object",
        "required": ["plan"],
        "properties": {"plan": {"enum": [plan["name"] for plan in plans]}},
    }
    return {
        "effectiveDate": date.replace(tzinfo=date.tzinfo or timezone.utc)
        .astimezone(timezone.utc)
        .strftime("%Y-%m-%dT%H:%M:%SZ"),
        "name": catalog.findtext("catalogName"),
        "currencies": [currency.text for currency in catalog.iterfind("currencies/currency")],
        "products": [
            {"name": product.get("name"), "category": product.findtext("category")}
            for product in catalog.iterfind("products/product")
        ],
        "plans": plans,
        "eventTypes": [
            {"name": name, "description": f"A subscription {happened}.", "schema": schema}
            for name, happened in SUBSCRIPTION_EVENTS.items()
        ],
    }


def read_plan(plan: Element) -> Json:
    phases = [*plan.iterfind("initialPhases/phase"), *plan.iterfind("finalPhase")]
    return {
        "name": plan.get("name"),
        "product": plan.findtext("product"),
        "phases": [read_phase(phase) for phase in phases],
    }


def read_phase(phase: Element) -> Json:
    def prices(path: str) -> Json:
        # As text, since a float would lose a price's scale.
        return {price.findtext("currency", ""): price.findtext("value") for price in phase.iterfind(f"{path}/price")}

    number = phase.findtext("duration/number")
    return {
        "type": phase.get("type"),
        "duration": {"unit": phase.findtext("duration/unit"), "number": int(number) if number else None},
        "billingPeriod": phase.findtext("recurring/billingPeriod"),
        "fixedPrices": prices("fixed/fixedPrice"),
        "recurringPrices": prices("recurring/recurringPrice"),
    }


def answer(call: Json, tenants: list[str], files: list[Path]) -> Json | None:
    if call["context"]["tenantId"] not in tenants:
        return None
    versions = [read_version(path) for path in files]
    if call["call"] == "getLatestCatalogVersion":
        return {"effectiveDate": max(version["effectiveDate"] for version in versions)}
    return {"versions": versions}


def is_signed(key: bytes, headers: Message, body: bytes) -> bool:
    timestamp = headers.get("webhook-timestamp", "")
    if not timestamp.isdecimal() or abs(time.time() - int(timestamp)) > CLOCK_TOLERANCE_SECONDS:
        return False
    content = f"{headers.get('webhook-id')}.{timestamp}.".encode() + body
    expected = b"v1," + base64.b64encode(hmac.digest(key, content, hashlib.sha256))
    return any(hmac.compare_digest(expected, given.encode()) for given in headers.get("webhook-signature", "").split())


def main() -> None:
    parser = argparse.ArgumentParser(description="Serves Kill Bill catalog XML files to Pushcart.")
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--tenant", action="append", required=True, help="the id of a tenant to serve; may be repeated")
    parser.add_argument("--port", type=int, default=9100)
    args = parser.parse_args()
    if "PLUGIN_SECRET" not in os.environ:
        parser.error("set PLUGIN_SECRET to the secret that registering the plugin gave")
    key = base64.b64decode(os.environ["PLUGIN_SECRET"].removeprefix("whsec_"))

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_POST(self) -> None:
            length = self.headers.get("content-length", "")
            if not length.isdecimal() or int(length) > LARGEST_CALL_BYTES:
                return self.send_error(413)
            body = self.rfile.read(int(length))
            if not is_signed(key, self.headers, body):
                return self.send_error(401)
            result = json.dumps(answer(json.loads(body), args.tenant, args.files)).encode()
            self.send_response(200)
            self.send_header("Content-Type", "application/json")
            self.send_header("Content-Length", str(len(result)))
            self.end_headers()
            self.wfile.write(result)

    server = ThreadingHTTPServer(("127.0.0.1", args.port), Handler)
    print(f"Listening on http://127.0.0.1:{server.server_port}", flush=True)
    server.serve_forever()


if __name__ == "__main__":
    main()
