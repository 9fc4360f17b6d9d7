import sys
import threading
import time
from pathlib import Path

import psutil
import pytest

from rig.engine.alarms import notify
from rig.engine.alarms.channels import Alarm, AlarmChannel, NotDelivered, alarm_channels
from rig.engine.alarms.notify import Notifier
from rig.plan import parse_rig
from tests.rig.engine.harness import simulated, table, wait_until

# The test's mail server warns of its own habits.
pytestmark = pytest.mark.filterwarnings("ignore:Session.login_data is deprecated")
HOOK = table("[notify.webhook]", url_env="HOOK_SECRET")
ALARM = Alarm("limit", "Too hot: 91 °C.", "NR <!channel>\nBcc: x@lab.test", "a.h5")


def deliver(tables):
    [channel] = alarm_channels(parse_rig(simulated() + tables).notify)
    channel.deliver(ALARM)


def mail(box, **changes):
    return table("[notify.mail]", **box.keys | changes)


@pytest.mark.parametrize("security", ["starttls", "tls", "none"])
def test_a_mail_arrives(mail_server, security):
    deliver(mail(box := mail_server(security)))
    [sent] = box.mails
    assert sent["Subject"] == "fatigue-rig: NR <!channel> Bcc: x@lab.test: Too hot: 91 °C."
    assert sent["To"] == "ann@lab.test" and "Bcc" not in sent and "a.h5" in sent.get_content()


@pytest.mark.parametrize("security", ["starttls", "tls"])
@pytest.mark.parametrize("certificate", [{"trusted": False}, {"name": "other.test"}])
def test_no_password_goes_to_a_server_with_a_bad_certificate(mail_server, security, certificate):
    with pytest.raises(NotDelivered, match="certificate is not trusted"):
        deliver(mail(box := mail_server(security, **certificate)))
    assert not box.logins and not box.mails


def test_mail_says_what_went_wrong(mail_server, monkeypatch):
    plain, box = mail_server("none"), mail_server()
    with pytest.raises(NotDelivered, match="does not offer STARTTLS"):
        deliver(mail(box, port=plain.keys["port"]))
    assert not plain.logins
    with pytest.raises(NotDelivered, match=r"refused nobody@lab.test \(code 550") as partly:
        deliver(mail(box, to=["ann@lab.test", "nobody@lab.test"]))
    monkeypatch.setenv("MAIL_SECRET", "wrong")
    with pytest.raises(NotDelivered, match="refused the user or the password") as login:
        deliver(mail(box))
    assert partly.value.final and login.value.final


def test_an_alarm_names_its_specimen_and_its_limit_in_words(webhook, monkeypatch):
    hook = webhook()
    monkeypatch.setenv("HOOK_SECRET", hook.url)
    notifier = Notifier(parse_rig(simulated() + HOOK).notify, "Life", Path("a.h5"), "A7")
    notifier.send("limit", "Too hot: temperature_max is 90 °C.")
    notifier.close()
    assert hook.posts[0]["text"] == "A7 · Life: Too hot: “Temperature limit” is 90 °C."


def test_a_webhook_gets_json_over_verified_tls(webhook, certified, monkeypatch):
    hook = webhook(context=certified())
    monkeypatch.setenv("HOOK_SECRET", hook.url.replace("//", "//Aladdin:open%20sesame@"))
    deliver(HOOK)
    text = "NR &lt;!channel&gt;\nBcc: x@lab.test: Too hot: 91 °C."
    assert hook.posts == [vars(ALARM) | {"text": text}]
    assert hook.logins == ["Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ=="]
    webhook(context=certified(trusted=False))
    with pytest.raises(NotDelivered, match="certificate is not trusted"):
        deliver(HOOK)


def test_a_redirect_is_no_success(webhook):
    webhook(302)
    with pytest.raises(NotDelivered, match=r"^the server answered 302 Found$"):
        deliver(HOOK)


def test_an_attempt_ends_in_time_whatever_the_other_side_does():
    class Dripping(AlarmChannel):
        name = "drip"

        def _send(self, alarm):
            time.sleep(20)

    with pytest.raises(NotDelivered, match=r"no answer within 0\.01 s"):
        Dripping(0.01).deliver(ALARM)


def test_a_command_that_hangs_is_ended(tmp_path):
    command = [sys.executable, "-c", "import time; time.sleep(100)", tmp_path]
    with pytest.raises(NotDelivered, match=r"^there was no answer within 0.2 s$"):
        deliver(table("[notify]", command=command, timeout="0.2 s"))

    def still_runs():
        commands = (child.as_dict(["cmdline"])["cmdline"] for child in psutil.Process().children())
        return any(str(tmp_path) in (words or ()) for words in commands)

    wait_until(lambda: not still_runs(), 20)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no sessions")
def test_ctrl_c_is_not_meant_for_the_command():
    own_session = "import os, sys; sys.exit(os.getsid(0) != os.getpid())"
    deliver(table("[notify]", command=[sys.executable, "-c", own_session]))
    with pytest.raises(NotDelivered, match="exit code 1"):
        deliver(table("[notify]", command=[sys.executable, "-c", own_session.replace("!", "=")]))


def test_check_sends_a_test_only_when_asked(cli, tmp_path, webhook, mail_server):
    hook, box, rig = webhook(404), mail_server(), tmp_path / "rig.toml"
    rig.write_text(simulated() + HOOK + mail(box))
    assert cli("check", rig).code == 0 and not hook.posts
    result = cli("check", rig, "--test-alarm", "--json")
    assert result.code == 3 and not result.json["ok"] and result.json["notify"]["mail"]["ok"]
    assert result.json["notify"]["webhook"]["problem"] == "the server answered 404 Not Found."
    assert "by webhook: sent" in cli("check", rig, "--test-alarm").out and len(box.mails) == 2
    rig.write_text(simulated())
    assert "no [notify] table" in cli("check", rig, "--test-alarm").err


class Scripted:
    """A channel that fails as often as it is told to, and only works while it is `open`."""

    name = "script"

    def __init__(self, failures=0, final=False):
        self.failures, self.final, self.tried, self.sent = failures, final, 0, []
        self.open = threading.Event()
        self.open.set()

    def deliver(self, alarm):
        self.tried += 1
        self.open.wait(30)
        if self.tried <= self.failures:
            raise NotDelivered("it is down", final=self.final)
        self.sent.append(alarm.message)


@pytest.fixture
def notifier(monkeypatch):
    def make(*channels, timeout="30 s"):
        monkeypatch.setattr(notify, "alarm_channels", lambda settings: channels)
        rig = parse_rig(simulated() + table("[notify]", command=["x"], timeout=timeout))
        return Notifier(rig.notify, "test", Path("a.h5"))

    return make


@pytest.mark.parametrize(
    ("failures", "final", "tried", "last_word"),
    [(2, False, 3, "worked"), (99, False, 4, "not sent"), (99, True, 1, "not sent")],
)
def test_a_failed_alarm_is_retried_within_bounds(notifier, failures, final, tried, last_word):
    made, reports = notifier(channel := Scripted(failures, final)), []
    made.send("limit", "Too hot.")
    wait_until(lambda: reports.extend(made.take_reports()) or last_word in "".join(reports), 20)
    made.close()
    assert channel.tried == tried and len(reports) == 2 - final
    assert "it is down" in reports[0] and reports[-1].endswith("Too hot.")


def test_a_waiting_alarm_holds_up_no_other_and_is_tried_at_the_end(notifier, monkeypatch):
    monkeypatch.setattr(notify, "PAUSES", (1000.0,))
    made = notifier(channel := Scripted(1))
    made.send("fault", "first")
    made.send("fault", "second")
    wait_until(lambda: channel.sent == ["second"], 20)
    made.close()
    assert channel.sent == ["second", "first"]


def test_a_stuck_channel_blocks_nothing_and_its_queue_is_bounded(notifier):
    made = notifier(stuck := Scripted(), other := Scripted(), timeout="0.01 s")
    stuck.open.clear()
    for number in range(notify.MAX_WAITING + 2):
        made.send("fault", f"alarm {number}")
        wait_until(lambda n=number: len(other.sent) > n, 20)
    assert [report[-7:] for report in made.take_reports()] == ["alarm 0", "alarm 1"]
    made.close()
    assert stuck.tried == 1 and not stuck.sent
    assert sum("not sent" in report for report in made.take_reports()) == notify.MAX_WAITING
    stuck.open.set()


def test_only_a_repeated_gap_is_kept_quiet_and_not_for_ever(notifier, monkeypatch):
    made = notifier(channel := Scripted())
    for kind, message in [("gap", "5 lost"), ("gap", "1,200 lost"), *[("fault", "5 lost")] * 2]:
        made.send(kind, message)
    made.send("gap", "2 frames lost")
    monkeypatch.setattr(notify, "QUIET_SECONDS", 0.0)
    made.send("gap", "7 lost")
    made.close()
    assert channel.sent == ["5 lost", "5 lost", "5 lost", "2 frames lost", "7 lost"]
