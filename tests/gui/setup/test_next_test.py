from types import SimpleNamespace

from gui.setup import open_session
from rig.live.wording import message_text
from rig.plan import parse_plan
from rig.recording import read_info


def shows(page, *place):
    return not page.field(*place).isHidden()


def test_it_opens_on_the_specimen_and_shows_only_what_applies(set_up):
    page = set_up("flat-dumbbell")
    assert page.section_name == "specimen"
    assert shows(page, "specimen", "end_width") and shows(page, "end", "first_crack")
    for place in (("end", "crack_length"), ("analysis", "convention"), ("step", 0, "growth")):
        assert not shows(page, *place)
    page.field("specimen", "standard").input.setCurrentText("ISO 37 type 2")
    assert not shows(page, "specimen", "end_width")
    page.field("specimen").input.setCurrentText("pure-shear")
    page.field("specimen", "notch_left").input.setText("20")
    assert shows(page, "end", "crack_length") and not shows(page, "end", "first_crack")


def test_own_fields_and_the_name_that_follows_the_specimen(window, tmp_path):
    window.new_test_requested.emit("flat-dumbbell")
    page = window.setup
    page.session.choose_output(tmp_path / page.session.out.name)
    page.field("specimen", "label").input.setText("A1")
    assert page.session.out == tmp_path / "Natural-rubber_A1.h5"
    editor = page.field("specimen", "fields")
    for name, text in (("Oven", "2"), ("Oven", "3")):
        editor.add_button.click()
        editor.lines[-1][0].setText(name)
        editor.lines[-1][1].setText(text)
    assert parse_plan(page.session.plan.text).specimen.fields == {"Oven": "2"}
    assert "name of its own" in editor.remark.text()
    page.run.output.setText(str(tmp_path / "mine.h5"))
    page.field("specimen", "label").input.setText("A2")
    assert page.session.out.name == "mine.h5"


def test_a_running_test_is_told_from_the_next(set_up, window, tmp_path, monkeypatch):
    page = set_up()
    with monkeypatch.context() as patch:
        patch.setattr(window, "feed", SimpleNamespace(active=True, path=tmp_path / "running.h5"))
        page.show_section("steps")
        assert page.title.startswith("Next test: ")
        assert "running.h5 is under way, and nothing here changes it" in page.notice.label.text()


def test_run_again_takes_the_plan_of_a_recording(window, recording):
    session = open_session(window, recording, None)
    session.close()
    assert session.plan.text == read_info(recording).header.plan
    assert session.out.parent == recording.parent and not session.out.exists()


def test_messages_use_the_words_of_the_form():
    assert message_text("my_file is over limits.temperature_max.") == (
        "my_file is over “Temperature limit”."
    )
