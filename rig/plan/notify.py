"""The rig file's notify table: who is told of alarms. It names secrets, and holds none."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from drivers.contracts import Settings
from drivers.contracts.settings import key_error
from rig.plan.steps.base import Span

MESSAGE_PLACEHOLDER = "{message}"
MAIL_PORTS = {"starttls": 587, "tls": 465, "none": 25}
# A line or a comment of a rig file that may hold a secret, and so is never quoted or stored.
LOOKS_SECRET = re.compile(
    r"://|\bhooks\.|\b(pass(w\w*d|wort|phrase)?|pwd?|secret|token|url|api.?key)\b", re.IGNORECASE
)
_MAIL_ADDRESS = re.compile(r"[\w.!#$%&'*+/=?^`{|}~-]+@[\w.-]+", re.ASCII)


class _NamesASecret(Settings):
    secret: ClassVar[str]  # its keys are this with "_file" and with "_env"

    @model_validator(mode="before")
    @classmethod
    def _refuse_the_secret_itself(cls, table: Any) -> Any:
        for key in table if isinstance(table, Mapping) else ():
            if str(key).strip().casefold() == cls.secret:
                raise key_error(
                    key,
                    "is a secret, and rig files get passed around. Put it in a file of its own, "
                    f"named by {cls.secret}_file, or in a variable, named by {cls.secret}_env.",
                )
        return table

    @property
    def secret_file(self) -> str:
        return str(getattr(self, f"{self.secret}_file"))

    @property
    def secret_variable(self) -> str:
        return str(getattr(self, f"{self.secret}_env"))

    def _require_one_source(self) -> None:
        if bool(self.secret_file) == bool(self.secret_variable):
            raise key_error(f"{self.secret}_file", f"give either this or {self.secret}_env.")


class Mail(_NamesASecret):
    secret: ClassVar[str] = "password"

    host: str
    """The mail server, such as "smtp.example.org"."""
    port: Annotated[int, Field(ge=1, le=65535)] | None = None
    """By default 587 for starttls, 465 for tls and 25 for none."""
    security: Literal["starttls", "tls", "none"] = "starttls"
    """How the link is encrypted. The server's certificate is always verified."""
    sender: str
    """The address that the mail comes from."""
    to: Annotated[tuple[str, ...], Field(min_length=1)]
    """The addresses that it goes to."""
    user: str = ""
    """The account, if the server wants a login."""
    password_file: str = ""
    """A file that holds the password: a full path, or a name in your secrets folder."""
    password_env: str = ""
    """Or the name of an environment variable that holds it."""

    @field_validator("to", mode="before")
    @classmethod
    def _one_is_enough(cls, to: object) -> object:
        return (to,) if isinstance(to, str) else to

    @model_validator(mode="after")
    def _can_be_sent(self) -> Self:
        if not re.fullmatch(r"[\w.-]+|[\da-fA-F]*:[\da-fA-F]*:[\da-fA-F:]+", self.host):
            raise key_error("host", "must be the server's name alone, with no port or account.")
        for key, addresses in (("sender", [self.sender]), ("to", self.to)):
            if not all(map(_MAIL_ADDRESS.fullmatch, addresses)):
                raise key_error(key, 'each address must be plain, as in "rig@example.org".')
        if self.user:
            self._require_one_source()
            if self.security == "none":
                raise key_error("security", "a password is never sent unencrypted.")
        elif self.password_file or self.password_env:
            raise key_error("user", "missing. A password belongs to an account.")
        return self


class Webhook(_NamesASecret):
    secret: ClassVar[str] = "url"

    url_file: str = ""
    """A file that holds the webhook's address: a full path, or a name in your secrets folder."""
    url_env: str = ""
    """Or the name of an environment variable that holds it."""

    @model_validator(mode="after")
    def _has_an_address(self) -> Self:
        self._require_one_source()
        return self


class Notify(Settings):
    command: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """A program and its arguments, run without a shell for each alarm and at the end."""
    timeout: Span = 30.0
    """How long one attempt to send may take, or the program may run."""
    mail: Mail | None = None
    """Send a mail for each alarm and at the end."""
    webhook: Webhook | None = None
    """Post each alarm and the end as JSON, to a chat or a service of your own."""

    @model_validator(mode="after")
    def _tells_someone(self) -> Self:
        if not (self.command or self.mail or self.webhook):
            raise key_error("command", "missing. Give this, or a mail or a webhook table.")
        # Windows hands a batch file's arguments to its shell.
        is_batch = self.command and self.command[0].casefold().endswith((".bat", ".cmd"))
        if is_batch and MESSAGE_PLACEHOLDER in (self.command or ()):
            raise key_error("command", "a batch file must read the message from standard input.")
        return self
