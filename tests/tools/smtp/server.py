"""An SMTP server on loopback: server.py PORT smtps|starttls|plain

It works in the current folder: it reads cert.pem and key.pem, and adds a line of JSON to `messages` or `logins` for
each. The part of an address before the @ chooses what becomes of it.
"""

import asyncio
import email
import email.policy
import json
import ssl
import sys
from pathlib import Path

from aiosmtpd.smtp import SMTP, AuthResult

LOGIN = (b"mailer@example.com", b"hush/p@ss")
REFUSALS = {
    "unknown": "550 5.1.1 No such user",
    "full": "452 4.2.2 Mailbox full",
    "relayed": "554 5.7.1 Relay access denied",
}


def record(file, entry):
    with open(file, "a") as lines:
        lines.write(json.dumps(entry) + "\n")


def authenticate(server, session, envelope, mechanism, given):
    record("logins", given.login.decode())
    return AuthResult(success=(given.login, given.password) == LOGIN, handled=False)


class Handler:
    async def handle_RCPT(self, server, session, envelope, address, options):
        refusal = REFUSALS.get(address.split("@")[0])
        if refusal and not Path("mended").exists():
            return refusal
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        message = email.message_from_string(envelope.content.decode(), policy=email.policy.default)
        entry = {
            "from": envelope.mail_from,
            "to": envelope.rcpt_tos,
            "encrypted": server.transport.get_extra_info("ssl_object") is not None,
            "headers": [(name, str(value)) for name, value in message.items()],
            "body": message.get_content().replace("\r\n", "\n"),
        }
        record("messages", entry)
        while envelope.rcpt_tos[0].startswith("slow@") and not Path("mended").exists():
            await asyncio.sleep(0.05)
        return "250 OK"


async def main(port: int, mode: str) -> None:
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain("cert.pem", "key.pem")

    def session():
        return SMTP(
            Handler(),
            hostname="localhost",
            enable_SMTPUTF8=mode == "smtps",
            tls_context=tls if mode == "starttls" else None,
            authenticator=authenticate,
            auth_required=mode != "plain",
            # It knows only of STARTTLS. A plain server offers a login too, which no client may take up.
            auth_require_tls=mode == "starttls",
        )

    loop = asyncio.get_running_loop()
    server = await loop.create_server(session, "127.0.0.1", port, ssl=tls if mode == "smtps" else None)
    await server.serve_forever()


asyncio.run(main(int(sys.argv[1]), sys.argv[2]))
