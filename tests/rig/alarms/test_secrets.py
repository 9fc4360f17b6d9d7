import math
import re
import shutil
import sys
import threading
import tomllib
import zlib
from contextlib import suppress

import pytest
import tomlkit
from hypothesis import given
from hypothesis import strategies as st

from rig.engine import resumed_job
from rig.engine.alarms.private import recordable, secret_path, with_kept_notify
from rig.engine.safety.locks import claim_rig
from rig.errors import InputError
from rig.plan import parse_rig
from rig.recording import read_info
from tests.rig.engine.harness import (
    STRIP,
    cycling,
    fault,
    limits,
    prepare,
    prepare_job,
    run_test,
    scripted,
    simulated,
    table,
    wait_until,
    write_files,
)

pytestmark = pytest.mark.filterwarnings("ignore:Session.login_data is deprecated")
PLAN = STRIP + limits() + cycling(cycles=40)
HOOK = table("[notify.webhook]", url_env="HOOK_SECRET")
MAIL = table("[notify.mail]", host="127.0.0.1", sender="a@lab.test", to="b@lab.test", user="a")
FRAME = '[frame]\ndriver = "simulated"  # serial 42\n'


def inflated(data):
    """A journal's texts are compressed, so its plain bytes would prove nothing."""
    parts = [data]
    for start in re.finditer(rb"\x78[\x01\x5e\x9c\xda]", data):
        with suppress(zlib.error):
            parts.append(zlib.decompressobj().decompress(data[start.start() :]))
    return b"".join(parts)


def test_no_secret_is_stored_and_alarms_survive_a_resume(tmp_path, webhook, mail_server, caplog):
    hook, box, out = webhook(500), mail_server(), tmp_path / "test.h5"
    secret_path("chat").write_text(hook.url + "\n")
    rig = (
        f"# correct-horse-7431\n{simulated()}\n# above-3318\n"
        + table("[notify]", command=[sys.executable, "-c", "exit(1)", "argument-6604"])
        + "[notify.webhook]\nurl_file = 'chat'  # beside-2290\n"
        + table("[notify.mail]", **box.keys)
    )
    journals = []

    def keep_journal():
        journals[:] = [file.read_bytes() for file in tmp_path.glob("*journal")] or journals

    first = scripted(prepare(tmp_path, PLAN, rig), [(4.0, "stop")], keep_journal)
    (tmp_path / "rig.toml").unlink()
    prepare_job(resumed_job(out, speed=math.inf)).engine.run()
    assert [post["event"] for post in hook.posts] == ["end"] * 3 and len(box.mails) == 2
    notes = "\n".join(revision.note for revision in first.read(lambda r: r.revisions))
    assert "webhook failed: the server answered 500" in notes and "webhook worked" in notes
    assert "command failed: its program ended with exit code 1. This was not sent" in notes
    files = [inflated(out.read_bytes()), inflated(journals[0])]
    for stored in (*files, notes.encode(), caplog.text.encode()):
        for secret in ("horse-7431", "key-9052", "above-3318", "argument-6604", "beside-2290"):
            assert secret.encode() not in stored
    assert all(b"[frame]" in stored for stored in files)


def test_a_resume_says_what_is_missing(tmp_path, webhook, monkeypatch):
    webhook()
    run = scripted(prepare(tmp_path, PLAN, simulated() + HOOK), [(2.0, "stop")])
    shutil.rmtree(tmp_path / "home" / "notify")
    with pytest.raises(InputError, match=r"another account.*--rig"):
        resumed_job(run.path)
    assert resumed_job(run.path, rig_path=tmp_path / "rig.toml").rig.notify.webhook
    monkeypatch.delenv("HOOK_SECRET")
    with pytest.raises(InputError, match="no environment variable"):
        resumed_job(run.path, rig_path=tmp_path / "rig.toml")


def test_a_failure_during_the_test_is_an_event(tmp_path, webhook):
    hook = webhook(503)
    run = prepare(tmp_path, PLAN, HOOK + simulated() + fault("dropped-samples", "2 s"))

    def await_the_retry():
        if any(event.kind == "gap" for event in run.engine.view.snapshot().events):
            wait_until(lambda: len(hook.posts) > 1)

    assert "answered 503" in scripted(run, [], await_the_retry).events("note")[0].message


def test_a_mute_server_delays_neither_the_stop_nor_the_next_test(tmp_path, mute_server):
    rig = 'name = "A"\n[notify]\ntimeout = "100 s"\n' + HOOK + simulated()
    rig += fault("dropped-samples", "1 s") + fault("force-spike", "3 s")
    run = prepare(tmp_path, PLAN, rig)
    (thread := threading.Thread(target=run.engine.run)).start()

    def rig_is_free():
        try:
            with claim_rig(parse_rig(rig)):
                return True
        except InputError:
            return False

    try:
        wait_until(lambda: run.engine.status.state == "ended", 60)
        assert read_info(run.path).status == "limit" and not run.truth.permit
        assert wait_until(rig_is_free, 60) and thread.is_alive()
    finally:
        mute_server.close()
        thread.join()
    assert "not sent" in run.read(lambda recording: recording.revisions[-1].note)


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ("[notify.webhook]\nURL = 'https://lab.test/hunter2'", "is a secret"),
        ("[notify.webhook]\nurl = https://lab.test/hunter2", "not valid TOML"),
        ("[notify.webhook]\nurl_env = hunter2", "not valid TOML"),
        ("[notify.webhook]\nurl_env = 'https://lab.test/hunter2'", "no environment variable"),
        ("[notify.webhook]\nurl_file = 'https://lab.test/hunter2'", "no file of that name"),
        ("[notify.webhook]\nurl_file = ['hunter2']", "must be a valid string"),
        ("[notify.webhook]\nurl_env = 'MAIL_SECRET'", "holds no address"),
        ("[notify.webhook]", "give either"),
        ("[notify]\nwebhook = 'https://lab.test/hunter2'", "must be a table"),
        ("[notify]", "command: missing"),
        ("[notify]\ncommand = ['tell.BAT', '{message}']", "a batch file"),
        (MAIL + "password = 'hunter2'", "is a secret"),
        (MAIL + "password_env = 'hunter2'", "no environment variable"),
        (MAIL + "password_env = 'MAIL_SECRET'\nsecurity = 'none'", "never sent unencrypted"),
        (MAIL.replace("127.0.0.1", "a:hunter2@127.0.0.1"), "name alone"),
        (MAIL.replace("b@lab.test", "hunter2"), "must be plain"),
    ],
)
def test_bad_alarms_are_refused_before_the_start_and_not_quoted(cli, tmp_path, tables, cause):
    plan, rig, out = write_files(tmp_path, PLAN, FRAME + tables)
    result = cli(
        "run", plan, "--rig", rig, "--out", out, "--headless", "--speed=max", "--seed=0", "--json"
    )
    assert result.code == 2 and cause in result.err and "rig.toml" in result.err
    assert "hunter2" not in result.out + result.err and "horse" not in result.err
    assert not out.exists()


@pytest.mark.parametrize(
    "text",
    [
        "# hunter2\nnotify = {command = ['hunter2']} # hunter2\n# hunter2\n" + FRAME,
        "NOTIFY.command = [\n  'a', # hunter2\n  '''\n[frame]hunter2''',\n]\n" + FRAME,
        '[ "Notify" ] # hunter2\ncommand = ["hunter2"]\n\n# hunter2\n\n' + FRAME,
        FRAME + "# [notify.webhook]\n# url = 'https://lab.test/hunter2'",
        "name = 'a # token' # Password: hunter2\n" + FRAME,
    ],
)
def test_the_notify_table_is_left_out_however_it_is_written(text):
    stored = recordable(text, parse_rig(text).notify)
    assert "hunter2" not in stored and "# serial 42" in stored
    assert tomllib.loads(with_kept_notify(stored, "")) == tomllib.loads(text)


@given(st.text("#\"'\\ \n[]=atoken:/", max_size=12), st.booleans())
def test_no_value_is_taken_for_a_comment(name, multiline):
    text = f"name = {tomlkit.string(name, multiline=multiline).as_string()} # it's\n{FRAME}"
    assert recordable(text, None) == text


def test_a_recording_without_alarms_holds_its_rig_file_whole(tmp_path):
    run = run_test(tmp_path, STRIP + limits() + cycling(cycles=2), FRAME)
    assert run.read(lambda recording: recording.header.rig) == FRAME


def test_a_test_that_is_run_again_has_its_alarms(cli, tmp_path, webhook):
    hook = webhook()
    first = run_test(tmp_path, STRIP + limits() + cycling(cycles=2), FRAME + HOOK)
    again = cli(
        "run", first.path, "--out", tmp_path / "b.h5", "--headless", "--speed=max", "--seed=0"
    )
    assert again.code == 0 and len(hook.posts) == 2
