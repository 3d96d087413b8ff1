"""A product's settings page, with the portal inside it. docs/portal.md explains it.

PROVISION_KEY=... python3 app.py CUSTOMER [--port 3000]
"""

import argparse
import json
import os
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import quote
from urllib.request import Request, urlopen

PUSHCART = os.environ.get("PUSHCART_URL", "http://127.0.0.1:8081").rstrip("/")
FILES = {"/": ("index.html", "text/html"), "/embed.js": ("embed.js", "text/javascript")}


def portal_link(key: str, customer: str) -> str:
    """The key stays on this server. The browser gets only a link, which works once."""
    url = f"{PUSHCART}/v1/tenants/{quote(customer, safe='')}/console-links"
    body = json.dumps({"embed": True, "theme": "light"}).encode()
    with urlopen(Request(url, body, {"Authorization": f"Bearer {key}"}), timeout=10) as response:
        return str(json.load(response)["url"])


class Product(BaseHTTPRequestHandler):
    timeout = 30
    key: str
    # A real product takes this from its own session, and never from what the browser asks for.
    customer: str

    def do_GET(self) -> None:
        if file := FILES.get(self.path):
            self.answer(200, file[1], Path(__file__).with_name(file[0]).read_text(encoding="utf-8"))
        else:
            self.answer(404, "text/plain", "There is no such page.")

    def do_POST(self) -> None:
        # In place of a real product's sign-in, which keeps other sites' pages from asking.
        if self.path != "/portal-link" or self.headers.get("Sec-Fetch-Site") != "same-origin":
            self.answer(403, "text/plain", "Only this application's own page may ask for a link.")
            return
        try:
            link = portal_link(self.key, self.customer)
        except OSError as error:
            self.log_error("no link: %s", error.read().decode() if isinstance(error, HTTPError) else error)
            self.answer(502, "text/plain", "No link could be made.")
        else:
            self.answer(200, "application/json", json.dumps({"url": link}))

    def answer(self, status: int, media_type: str, text: str) -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{media_type}; charset=utf-8")
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(text.encode())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="A product's page that embeds the portal.")
    parser.add_argument("customer", help="the API key of the tenant to show")
    parser.add_argument("--port", type=int, default=3000)
    arguments = parser.parse_args()
    if not os.environ.get("PROVISION_KEY"):
        parser.error("set PROVISION_KEY to a server key of scope provision")
    Product.key, Product.customer = os.environ["PROVISION_KEY"], arguments.customer
    with ThreadingHTTPServer(("127.0.0.1", arguments.port), Product) as server:
        print(f"Open http://localhost:{server.server_port}", flush=True)
        server.serve_forever()
