"""The ways by which one alarm goes out. An error says what went wrong, and quotes no secret."""

import base64
import html
import http.client
import json
import os
import smtplib
import socket
import ssl
import subprocess
import threading
import urllib.error
import urllib.request
from abc import ABC, abstractmethod
from concurrent.futures import Future
from contextlib import closing, suppress
from dataclasses import dataclass
from email.message import EmailMessage
from email.utils import formatdate, make_msgid
from urllib.parse import unquote, urlsplit

from rig.engine.alarms.private import read_secret, secret_error
from rig.errors import InputError
from rig.live.wording import message_text
from rig.plan import RigFile, SettingsError
from rig.plan.notify import MAIL_PORTS, MESSAGE_PLACEHOLDER, Mail, Notify, Webhook


@dataclass(frozen=True)
class Alarm:
    event: str  # such as limit, gap or end
    message: str
    test: str
    recording: str
    label: str = ""  # of the specimen: all tests of a series have one name


class NotDelivered(Exception):
    """If it is `final`, another attempt would be useless or would do harm."""

    def __init__(self, cause: str, *, final: bool = False) -> None:
        super().__init__(cause)
        self.final = final


class AlarmChannel(ABC):
    name: str  # its key in the notify table

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout

    def deliver(self, alarm: Alarm) -> None:
        """Return or raise NotDelivered within the timeout, even if a server answers by drips."""
        outcome: Future[None] = Future()

        def attempt() -> None:
            try:
                outcome.set_result(self._send(alarm))
            except NotDelivered as error:
                outcome.set_exception(error)
            except Exception as error:
                outcome.set_exception(NotDelivered(self._cause(error)))

        threading.Thread(target=attempt, name=f"notify {self.name}", daemon=True).start()
        try:
            outcome.result(self._timeout + 0.5)
        except TimeoutError as error:
            raise NotDelivered(self._cause(error)) from None

    @abstractmethod
    def _send(self, alarm: Alarm) -> None: ...

    def _cause(self, error: BaseException) -> str:
        """A library's own words may hold the address or the arguments, so they are not used."""
        match error:
            case urllib.error.URLError(reason=BaseException() as reason):
                return self._cause(reason)
            case TimeoutError() | subprocess.TimeoutExpired():
                return f"there was no answer within {self._timeout:g} s"
            case smtplib.SMTPServerDisconnected(__context__=TimeoutError() as timeout):
                return self._cause(timeout)
            case ssl.SSLCertVerificationError():
                why = error.verify_message.partition(",")[0]  # the host's name follows
                return f"the server's certificate is not trusted ({why})"
            case ssl.SSLError():
                return "no encrypted link came about. Check the port, and the kind of security"
            case socket.gaierror():
                return "the server's name is not known"
            case ConnectionRefusedError():
                return "the server refused the connection. Check its name and port"
            case smtplib.SMTPServerDisconnected() | ConnectionError():
                return "the server hung up"
            case OSError(errno=int() as number):
                return os.strerror(number)
        return f"it ended with {type(error).__name__}"


class CommandChannel(AlarmChannel):
    name = "command"

    def __init__(self, command: tuple[str, ...], timeout: float) -> None:
        super().__init__(timeout)
        self._command = command

    def _send(self, alarm: Alarm) -> None:
        program, *arguments = self._command
        variables = {f"FATIGUE_RIG_{key.upper()}": text for key, text in vars(alarm).items()}
        try:
            code = subprocess.run(
                [program, *(alarm.message if a == MESSAGE_PLACEHOLDER else a for a in arguments)],
                input=f"{alarm.message}\n".encode(errors="replace"),
                env=os.environ | variables,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                timeout=self._timeout,
                start_new_session=True,  # Ctrl-C is not meant for it
            ).returncode
        except (FileNotFoundError, PermissionError) as error:
            raise NotDelivered(f"its program cannot be run: {error.strerror}", final=True) from None
        if code:
            raise NotDelivered(f"its program ended with exit code {code}")


class MailChannel(AlarmChannel):
    name = "mail"

    def __init__(self, settings: Mail, timeout: float) -> None:
        super().__init__(timeout)
        self._settings = settings
        self._password = read_secret(settings) if settings.user else ""
        if not (settings.user + self._password).isascii():
            raise secret_error(settings, "the user and the password must be plain ASCII.")

    def _send(self, alarm: Alarm) -> None:
        settings = self._settings
        try:
            with closing(self._connect()) as server:
                if settings.security == "starttls":
                    server.starttls(context=ssl.create_default_context())
                if settings.user:
                    server.login(settings.user, self._password)
                refused = server.send_message(self._mail(alarm))
                with suppress(OSError):  # the mail has gone out
                    server.quit()
        except smtplib.SMTPAuthenticationError as error:
            # More attempts with a wrong password would lock the account.
            cause = f"the server refused the user or the password (code {error.smtp_code})"
            raise NotDelivered(cause, final=error.smtp_code >= 500) from None
        except smtplib.SMTPNotSupportedError as error:
            lacks = "STARTTLS" if "STARTTLS" in str(error) else "a login"
            raise NotDelivered(f"the server does not offer {lacks}", final=True) from None
        except smtplib.SMTPRecipientsRefused as error:
            refused = error.recipients
        except smtplib.SMTPResponseException as error:
            what = "the sender" if isinstance(error, smtplib.SMTPSenderRefused) else "the mail"
            raise NotDelivered(f"the server refused {what} (code {error.smtp_code})") from None
        if refused:
            who = ", ".join(f"{address} (code {code})" for address, (code, _) in refused.items())
            others_have_it = len(refused) < len(set(settings.to))
            raise NotDelivered(f"the server refused {who}", final=others_have_it)

    def _connect(self) -> smtplib.SMTP:
        settings = self._settings
        # Left to itself, smtplib looks this PC's name up, which can take long.
        where = settings.host, settings.port or MAIL_PORTS[settings.security], socket.gethostname()
        if settings.security == "tls":
            context = ssl.create_default_context()
            return smtplib.SMTP_SSL(*where, timeout=self._timeout, context=context)
        return smtplib.SMTP(*where, timeout=self._timeout)

    def _mail(self, alarm: Alarm) -> EmailMessage:
        settings, mail = self._settings, EmailMessage()
        mail["From"], mail["To"] = settings.sender, ", ".join(settings.to)
        mail["Subject"] = " ".join(f"fatigue-rig: {_headline(alarm)}".split())[:200]
        mail["Date"] = formatdate(localtime=True)
        mail["Message-ID"] = make_msgid(domain=settings.sender.rpartition("@")[2])
        mail["Auto-Submitted"] = "auto-generated"
        about = {"Event": alarm.event, "Test": alarm.test, "Recording": alarm.recording}
        lines = [
            message_text(alarm.message),
            "",
            *(f"{name}: {text}" for name, text in about.items() if text),
        ]
        mail.set_content("\n".join(lines).encode(errors="replace").decode(), cte="quoted-printable")
        return mail


class _NoRedirect(urllib.request.HTTPRedirectHandler):
    """urllib would follow with a GET, and report success for an alarm that it has dropped."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


class WebhookChannel(AlarmChannel):
    name = "webhook"

    def __init__(self, settings: Webhook, timeout: float) -> None:
        super().__init__(timeout)
        url = read_secret(settings)
        try:
            parts = urlsplit(url)
            valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            valid = False
        if not (valid and url.isascii() and url.isprintable() and " " not in url):
            raise secret_error(settings, "it holds no address that begins with https://.")
        account, _, server = parts.netloc.rpartition("@")
        self._url = parts._replace(netloc=server).geturl()
        self._headers = {"Content-Type": "application/json", "User-Agent": "fatigue-rig"}
        if account:
            login = base64.b64encode(unquote(account).encode()).decode()
            self._headers["Authorization"] = f"Basic {login}"

    def _send(self, alarm: Alarm) -> None:
        # Chats show `text`, and would read "<!channel>" in a test's name as an order.
        body = {"text": html.escape(_headline(alarm), quote=False), **vars(alarm)}
        request = urllib.request.Request(self._url, json.dumps(body).encode(), self._headers)
        try:
            urllib.request.build_opener(_NoRedirect).open(request, timeout=self._timeout).close()
        except urllib.error.HTTPError as error:
            error.close()
            meaning = http.client.responses.get(error.code, "")
            raise NotDelivered(f"the server answered {error.code} {meaning}".strip()) from None


def _headline(alarm: Alarm) -> str:
    named = not alarm.test or alarm.message.startswith(f"{alarm.test}: ")
    text = message_text(alarm.message)
    text = text if named else f"{alarm.test}: {text}"
    return f"{alarm.label} · {text}" if alarm.label else text


def alarm_channels(settings: Notify, source: str = "rig file") -> list[AlarmChannel]:
    """Read the secrets now. One that is missing raises SettingsError."""
    channels: list[AlarmChannel] = []
    if settings.command:
        channels.append(CommandChannel(settings.command, settings.timeout))
    try:
        if settings.mail:
            channels.append(MailChannel(settings.mail, settings.timeout))
        if settings.webhook:
            channels.append(WebhookChannel(settings.webhook, settings.timeout))
    except SettingsError as error:
        raise SettingsError(source, error.problems) from None
    return channels


def send_test_alarm(rig: RigFile, source: str = "rig file") -> dict[str, str]:
    """Try each channel once. Return what went wrong with each, or "" where it went out."""
    if rig.notify is None:
        raise InputError(f"{source}: has no [notify] table, so there is no alarm to test.")
    message = f"This is a test of the alarms of {rig.name or 'a rig'}. Nothing is wrong."
    problems = {}
    for channel in alarm_channels(rig.notify, source):
        try:
            channel.deliver(Alarm("test", message, "", ""))
            problems[channel.name] = ""
        except NotDelivered as error:
            problems[channel.name] = f"{error}."
    return problems
