"""Uses each operation through Svix's Python client, and prints each request's method and path.

Usage: tour.py URL TOKEN
"""

import json
import queue
import sys
import threading
import time
from collections.abc import Callable
from datetime import datetime, timedelta, timezone
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
from svix import Svix, SvixOptions, api, models
from svix.exceptions import HttpError, HTTPValidationError
from svix.webhooks import Webhook

URL, TOKEN = sys.argv[1:]
SECRET = "whsec_" + "QUJD" * 8
pushes: queue.Queue[tuple[dict[str, str], bytes]] = queue.Queue()
statuses: list[int] = []


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        body = self.rfile.read(int(self.headers["content-length"]))
        self.send_response(statuses.pop() if statuses else 200)
        self.send_header("content-length", "5")
        self.end_headers()
        self.wfile.write(b"noted")
        pushes.put((dict(self.headers), body))


def next_push(secret: str = SECRET) -> tuple[dict[str, str], bytes]:
    headers, body = pushes.get(timeout=60)
    Webhook(secret).verify(body, {name: value for name, value in headers.items() if name.startswith("svix-")})
    return headers, body


def until(what: str, holds: Callable[[], object]) -> None:
    deadline = time.monotonic() + 60
    while not holds():
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.05)


def refusal(call: Callable[[], object]) -> object:
    """The status, or for a 422 where the fault is."""
    try:
        call()
    except HttpError as error:
        return error.status_code
    except HTTPValidationError as error:
        return error.detail and error.detail[0].loc
    return None


def print_requests() -> None:
    send = httpx.Client.send

    def send_and_print(client, request, **options):
        print(request.method, request.url.path)
        return send(client, request, **options)

    httpx.Client.send = send_and_print  # type: ignore[method-assign, assignment]


def event_types(svix: Svix) -> None:
    schemas = {"1": {"type": "object", "examples": [{"total": 7}]}}
    created = svix.event_type.create(models.EventTypeIn(name="invoice.paid", description="Paid", schemas=schemas))
    assert svix.event_type.get("invoice.paid") == created and created.schemas == schemas
    svix.event_type.upsert("invoice.void", models.EventTypeUpsertIn(description="Void"))
    patched = svix.event_type.patch("invoice.void", models.EventTypePatch(deprecated=True))
    assert (patched.description, patched.deprecated) == ("Void", True)
    svix.event_type.delete("invoice.void")
    assert [each.name for each in svix.event_type.list().data] == ["invoice.paid"]
    assert svix.event_type.list(api.EventTypeListOptions(include_archived=True)).data[1].archived
    assert refusal(lambda: svix.event_type.create(models.EventTypeIn(name="invoice.paid", description=""))) == 409


def applications(svix: Svix) -> None:
    acme = models.ApplicationIn(name="Acme", uid="acme", metadata={"plan": "gold"})
    created = svix.application.create(acme)
    assert svix.application.get("acme") == svix.application.get_or_create(acme) == created
    assert refusal(lambda: svix.application.create(acme)) == 409
    assert refusal(lambda: svix.application.create(models.ApplicationIn(name=""))) == ["body", "name"]
    patched = svix.application.patch(created.id, models.ApplicationPatch(throttle_rate=500))
    assert (patched.throttle_rate, patched.metadata) == (500, {"plan": "gold"})
    other = svix.application.upsert("other", models.ApplicationIn(name="Other", uid="other"))
    first = svix.application.list(api.ApplicationListOptions(limit=1))
    second = svix.application.list(api.ApplicationListOptions(limit=1, iterator=first.iterator))
    assert (first.data, first.done, second.data, second.done) == ([patched], False, [other], True)
    svix.application.delete("other")
    assert refusal(lambda: svix.application.get(other.id)) == 404


def endpoints(svix: Svix, url: str) -> None:
    main = models.EndpointIn(url=url, uid="main", secret=SECRET, event_types=["invoice.paid"], channels=["eu"])
    created = svix.endpoint.create("acme", main)
    assert svix.endpoint.get("acme", created.id) == created and created.event_types == ["invoice.paid"]
    assert svix.endpoint.patch("acme", "main", models.EndpointPatch(channels=None)).channels is None
    spare = svix.endpoint.upsert("acme", "spare", models.EndpointUpsertIn(url=url, uid="spare", disabled=True))
    assert spare.disabled and [each.id for each in svix.endpoint.list("acme").data] == [spare.id, created.id]
    svix.endpoint.delete("acme", "spare")
    unknown = models.EndpointIn(url=url, event_types=["invoice.void"])
    assert refusal(lambda: svix.endpoint.create("acme", unknown)) == ["body", "eventTypes"]

    svix.endpoint.set_headers("acme", "main", models.EndpointHeadersIn(headers={"X-Api-Key": "k", "X-Team": "a"}))
    svix.endpoint.patch_headers("acme", "main", models.EndpointHeadersPatchIn(headers={"X-Team": "b"}))
    shown = svix.endpoint.get_headers("acme", "main")
    assert (shown.headers, shown.sensitive) == ({"X-Team": "b"}, ["X-Api-Key"])
    rotated = svix.endpoint.rotate_secret("acme", "main", models.EndpointSecretRotateIn())
    assert svix.endpoint.get_secret("acme", "main").key == rotated.key != SECRET


def messages(svix: Svix) -> None:
    paid = models.MessageIn(event_type="invoice.paid", event_id="in_1", payload={"total": 12, "note": "café"})
    once = api.MessageCreateOptions(idempotency_key="first")
    statuses.append(500)
    message = svix.message.create("acme", paid, once)
    assert svix.message.create("acme", paid, once).id == message.id
    assert refusal(lambda: svix.message.create("acme", paid)) == 409
    headers, body = next_push()
    assert (headers["svix-id"], headers["x-api-key"], json.loads(body)) == (message.id, "k", paid.payload)
    assert svix.message.get("acme", "in_1", api.MessageGetOptions(with_content=True)).payload == paid.payload
    assert [each.id for each in svix.message.list("acme").data] == [message.id]

    attempts = svix.message_attempt
    until("the attempt is recorded", lambda: attempts.list_by_msg("acme", message.id).data)
    with_content = api.MessageAttemptListByEndpointOptions(with_content=True)
    [failed] = attempts.list_by_endpoint("acme", "main", with_content).data
    assert (failed.status, failed.response_status_code, failed.response) == (models.MessageStatus.FAIL, 500, "noted")
    assert attempts.get("acme", message.id, failed.id).msg_id == message.id
    attempts.expunge_content("acme", message.id, failed.id)
    assert attempts.get("acme", message.id, failed.id).response != "noted"

    recovery = svix.endpoint.recover("acme", "main", models.RecoverIn(since=datetime.now(timezone.utc) - timedelta(1)))
    assert recovery.task == models.BackgroundTaskType.ENDPOINT_RECOVER
    assert next_push()[0]["svix-id"] == message.id
    until("the recovery is recorded", lambda: len(attempts.list_by_msg("acme", message.id).data) == 2)
    [destination] = attempts.list_attempted_destinations("acme", "in_1").data
    [attempted] = attempts.list_attempted_messages("acme", "main").data
    assert (destination.uid, attempted.id, attempted.status) == ("main", message.id, models.MessageStatus.SUCCESS)
    until("the success is counted", lambda: svix.endpoint.get_stats("acme", "main").success == 1)
    attempts.resend("acme", message.id, "main")
    assert next_push(svix.endpoint.get_secret("acme", "main").key)[0]["svix-id"] == message.id
    svix.message.expunge_content("acme", message.id)
    assert svix.message.get("acme", "in_1", api.MessageGetOptions(with_content=True)).payload == {"expired": True}

    example = svix.endpoint.send_example("acme", "main", models.EventExampleIn(event_type="invoice.paid"))
    headers, body = next_push()
    assert (headers["svix-id"], json.loads(body), example.event_type) == (example.id, {"total": 7}, "invoice.paid")
    second = models.EventExampleIn(event_type="invoice.paid", example_index=1)
    assert refusal(lambda: svix.endpoint.send_example("acme", "main", second)) == ["body", "exampleIndex"]
    svix.message.create("acme", api.message.message_in_raw("invoice.paid", '{ "a" : 1.0 }'))
    assert next_push()[1] == b'{ "a" : 1.0 }'
    later = paid.model_copy(update={"event_id": None, "deliver_at": datetime.now(timezone.utc) + timedelta(hours=1)})
    assert refusal(lambda: svix.message.create("acme", later)) == ["body", "deliverAt"]


def portal(svix: Svix) -> None:
    access = svix.authentication.app_portal_access("acme", models.AppPortalAccessIn())
    customer = Svix(access.token, SvixOptions(server_url=URL))
    assert [each.uid for each in customer.endpoint.list("acme").data] == ["main"]
    assert refusal(customer.application.list) == 403
    customer.authentication.logout()
    assert refusal(lambda: customer.endpoint.list("acme")) == 401


def main() -> None:
    receiver = ThreadingHTTPServer(("127.0.0.1", 0), Receiver)
    threading.Thread(target=receiver.serve_forever, daemon=True).start()
    print_requests()
    svix = Svix(TOKEN, SvixOptions(server_url=URL))
    svix.health.get()
    event_types(svix)
    applications(svix)
    endpoints(svix, f"http://127.0.0.1:{receiver.server_port}/")
    messages(svix)
    portal(svix)


main()
