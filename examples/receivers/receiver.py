"""A webhook receiver that verifies each request and handles each event once.

    WEBHOOK_SECRET=whsec_... python receiver.py [PORT]

For an ed25519 endpoint, see receiver.mjs.
"""

import json
import os
import sqlite3
import sys
from contextlib import closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from standardwebhooks import Webhook, WebhookVerificationError

MOST_BYTES = 1 << 20
DATABASE = os.environ.get("WEBHOOK_DATABASE", "webhooks.sqlite")
webhook = Webhook(os.environ["WEBHOOK_SECRET"])


def handle(database: sqlite3.Connection, event_id: str, payload: Any) -> None:
    """Your work goes here. What it writes to `database` commits together with the event's id."""
    print("handled", event_id, json.dumps(payload), flush=True)


def handle_once(event_id: str, payload: Any) -> None:
    with closing(sqlite3.connect(DATABASE)) as database, database:
        database.execute("CREATE TABLE IF NOT EXISTS handled (id TEXT PRIMARY KEY)")
        if database.execute("INSERT OR IGNORE INTO handled VALUES (?)", [event_id]).rowcount:
            handle(database, event_id, payload)
        else:
            print("duplicate", event_id, flush=True)


class Receiver(BaseHTTPRequestHandler):
    timeout = 30

    def do_POST(self) -> None:
        length = self.headers.get("Content-Length", "")
        if not length.isdecimal() or int(length) > MOST_BYTES:
            return self.send_error(413)
        try:
            # The signature covers the raw bytes, so verify before anything parses them.
            payload = webhook.verify(self.rfile.read(int(length)), dict(self.headers))
        except WebhookVerificationError:
            return self.send_error(401)
        # If this raises, no 2xx goes out, and Pushcart retries.
        handle_once(self.headers["webhook-id"], payload)
        self.send_response(204)
        self.end_headers()


if __name__ == "__main__":
    server = ThreadingHTTPServer(("127.0.0.1", int(sys.argv[1]) if len(sys.argv) > 1 else 8082), Receiver)
    print(f"listening on http://127.0.0.1:{server.server_port}", flush=True)
    server.serve_forever()
