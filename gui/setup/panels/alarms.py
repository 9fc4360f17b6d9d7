"""Beside the notify table's form: store its secrets, and send a test."""

from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QInputDialog, QLineEdit, QWidget

from gui.common import Label, button, row, run_task, set_role, show_error
from gui.common.widgets import column
from gui.setup.session import Session
from rig.engine.alarms.channels import send_test_alarm
from rig.engine.alarms.private import store_secret

# By table: the secret's key, and its name for the user.
SECRETS = {"mail": ("password", "mail password"), "webhook": ("url", "webhook address")}


class AlarmPanel(QWidget):
    stored = Signal()  # the rig now names a new file

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._tested = ""  # the rig's text, when the last test was sent
        self._sending = False
        self.store = {
            table: button(f"Enter the {name}…", partial(self._ask_for_secret, table))
            for table, (_, name) in SECRETS.items()
        }
        self.test = button("Send a test", self._send)
        self.outcome = Label(wrap=True)
        layout = column(self, 0, 6)
        layout.addLayout(row(*self.store.values(), None, self.test))
        layout.addWidget(self.outcome)

    def refresh(self) -> None:
        session = self._session
        for table, store in self.store.items():
            store.setEnabled(isinstance(session.rig.get(("notify", table)), dict))
        rig = session.review.rig if session.settled else None
        self.test.setEnabled(bool(rig and rig.notify) and not self._sending)
        self.outcome.setVisible(bool(self.outcome.text()) and self._tested == session.rig.text)

    def _ask_for_secret(self, table: str) -> None:
        key, name = SECRETS[table]
        question = f"The {name} is kept in a file that only you can read, not in the rig file."
        hidden = QLineEdit.EchoMode.Password
        secret, given = QInputDialog.getText(self, name.capitalize(), question, hidden)
        if not (given and secret.strip()):
            return
        try:
            file = store_secret(table, secret)
        except OSError as error:
            show_error(self, error, f"The {name} cannot be stored")
            return
        self._session.rig.set(("notify", table, f"{key}_env"), None)
        self._session.rig.set(("notify", table, f"{key}_file"), file)
        self.stored.emit()

    def _send(self) -> None:
        rig, text = self._session.review.rig, self._session.rig.text
        if rig is None:
            return

        def show(problems: dict[str, str]) -> None:
            lines = (
                f"By {name}: {f'not sent, as {problem}' if problem else 'sent.'}"
                for name, problem in problems.items()
            )
            self.outcome.setText("\n".join(lines))
            set_role(self.outcome, "error" if any(problems.values()) else "good")
            self._tested, self._sending = text, False
            self.refresh()

        self._sending = True
        run_task(self, "Sending a test", lambda _: send_test_alarm(rig), show, lambda: show({}))
        self.refresh()
