"""moto's SQS on loopback, with signatures checked.

usage: server.py PORT KEY_ID SECRET

The tests' own requests carry `X-Owner` in place of a signature. `GET /peek/QUEUE` lists messages and
leaves them, since moto knows a duplicate only while the first is still in the queue.
"""

import sys
import threading
import time
from typing import Any

from moto import settings
from moto.core import DEFAULT_ACCOUNT_ID
from moto.core.authorization import ActionAuthenticatorMixin
from moto.iam.models import iam_backends
from moto.moto_server.werkzeug_app import create_backend_app
from moto.sqs.models import Queue, SQSBackend, sqs_backends
from werkzeug.serving import run_simple

ALLOW_SQS = '{"Version":"2012-10-17","Statement":[{"Effect":"Allow","Action":"sqs:*","Resource":"*"}]}'

lock = threading.Lock()


def release_expiring(queue: Queue) -> None:
    """moto frees a FIFO group only at its last expired message, and would hand that one out before the others."""
    soon = (time.time() + 0.5) * 1000
    for message in [it for it in queue.pending_messages if it.visible_at < soon]:
        message.visible_at = 0
        queue.pending_messages.remove(message)


def receiving_in_turn(receive: Any) -> Any:
    """moto's own long poll looks only once at which FIFO groups are in flight, so two polls can split a group."""

    def poll(backend: SQSBackend, queue: str, count: int, wait: int, *rest: Any) -> Any:
        deadline = time.monotonic() + wait
        while True:
            with lock:
                release_expiring(backend.get_queue(queue))
                messages = receive(backend, queue, count, 0, *rest)
            if messages or time.monotonic() >= deadline:
                return messages
            time.sleep(0.05)

    return poll


def in_turn(method: Any) -> Any:
    """moto replaces a queue's list of messages on each delete, and loses what another thread did meanwhile."""

    def locked(*arguments: Any, **named: Any) -> Any:
        with lock:
            return method(*arguments, **named)

    return locked


def unless_owner(check: Any) -> Any:
    def checked(request: Any, *arguments: Any, **named: Any) -> None:
        if "X-Owner" not in request.headers:
            check(request, *arguments, **named)

    return checked


def peek(queue: str) -> list[dict[str, Any]]:
    messages = sqs_backends[DEFAULT_ACCOUNT_ID]["us-east-1"].get_queue(queue)._messages
    return [{"body": it.body, "group": it.group_id, "attributes": it.message_attributes} for it in messages]


def main(port: str, key_id: str, secret: str) -> None:
    replacements: list[tuple[type, str, Any]] = [
        (SQSBackend, "receive_message", receiving_in_turn),
        (SQSBackend, "delete_message", in_turn),
        (SQSBackend, "send_message", in_turn),
        (ActionAuthenticatorMixin, "_authenticate_and_authorize_action", unless_owner),
    ]
    for owner, name, wrap in replacements:
        setattr(owner, name, wrap(getattr(owner, name)))
    iam = iam_backends[DEFAULT_ACCOUNT_ID]["aws"]
    iam.create_user("us-east-1", "pushcart")
    iam.put_user_policy("pushcart", "sqs", ALLOW_SQS)
    key = iam.create_access_key("pushcart")
    key.access_key_id, key.secret_access_key = key_id, secret
    settings.INITIAL_NO_AUTH_ACTION_COUNT = 0
    app = create_backend_app("sqs")
    app.add_url_rule("/peek/<queue>", view_func=peek)
    run_simple("127.0.0.1", int(port), app, threaded=True)


main(*sys.argv[1:])
