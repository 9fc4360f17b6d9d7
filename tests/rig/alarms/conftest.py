"""A mail server and a web server, both on loopback."""

import asyncio
import email
import email.policy
import json
import socket
import ssl
import threading
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest
import trustme
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from rig.engine.alarms import notify

PASSWORD = "correct-horse-7431"


@pytest.fixture(autouse=True)
def quick_and_private(monkeypatch, tmp_path):
    monkeypatch.setenv("FATIGUE_RIG_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setenv("MAIL_SECRET", PASSWORD)
    monkeypatch.setattr(notify, "PAUSES", (0.01, 0.01, 0.01))
    monkeypatch.setattr(notify, "LAST_PAUSES", (0.01, 0.01))


@pytest.fixture
def certified(monkeypatch, tmp_path):
    """Make a server's TLS context, from an authority that the client trusts or from another."""
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "authority.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "authority.pem"))

    def context(name="127.0.0.1", trusted=True):
        made = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        (authority if trusted else trustme.CA()).issue_cert(name).configure_cert(made)
        return made

    return context


class Mailbox:
    def __init__(self):
        self.mails, self.logins = [], []

    def authenticate(self, server, session, envelope, mechanism, login):
        self.logins.append(login.password.decode())
        return AuthResult(success=self.logins[-1] == PASSWORD, handled=False)

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("nobody@"):
            return "550 unknown"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


class FreePortController(Controller):
    def _trigger_server(self):
        self.port = self.server.sockets[0].getsockname()[1]
        super()._trigger_server()

    def stop(self):
        # Let the sessions see that their clients have gone.
        asyncio.run_coroutine_threadsafe(asyncio.sleep(0.05), self.loop).result()
        super().stop()


@pytest.fixture
def mail_server(certified):
    with ExitStack() as stack:

        def start(security="starttls", **certificate):
            box, context = Mailbox(), certified(**certificate)
            options = {"starttls": {"tls_context": context}, "tls": {"ssl_context": context}}
            server = FreePortController(
                box,
                "127.0.0.1",
                0,
                server_hostname="mail.test",
                ready_timeout=60,
                authenticator=box.authenticate,
                auth_require_tls=False,
                **options.get(security, {}),
            )
            server.start()
            stack.callback(server.stop)
            box.keys = {"host": "127.0.0.1", "port": server.port, "security": security}
            box.keys |= {"sender": "rig@lab.test", "to": ["ann@lab.test"]}
            if security != "none":
                box.keys |= {"user": "rig", "password_env": "MAIL_SECRET"}
            return box

        yield start


@pytest.fixture
def webhook(monkeypatch):
    """It answers with `codes` in turn, and then with 200. HOOK_SECRET is its address."""
    with ExitStack() as stack:

        def start(*codes, context=None):
            hook = SimpleNamespace(posts=[], codes=list(codes), logins=[])

            class Handler(BaseHTTPRequestHandler):
                def do_POST(self):
                    body = self.rfile.read(int(self.headers["Content-Length"]))
                    hook.posts.append(json.loads(body))
                    hook.logins.append(self.headers["Authorization"])
                    self.send_response(hook.codes.pop(0) if hook.codes else 200, self.path)
                    self.send_header("Location", self.path)
                    self.end_headers()

                def do_GET(self):
                    self.send_response(200)
                    self.end_headers()

                def log_message(self, *_):
                    pass

            server = stack.enter_context(ThreadingHTTPServer(("127.0.0.1", 0), Handler))
            if context:
                server.socket = context.wrap_socket(server.socket, server_side=True)
            threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
            stack.callback(server.shutdown)
            hook.url = f"http{'s' * bool(context)}://127.0.0.1:{server.server_port}/hook-key-9052"
            monkeypatch.setenv("HOOK_SECRET", hook.url)
            return hook

        yield start


@pytest.fixture
def mute_server(monkeypatch):
    """It takes connections, and never answers."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        monkeypatch.setenv("HOOK_SECRET", f"http://127.0.0.1:{server.getsockname()[1]}/hook-key")
        yield server
