import contextlib
import re
from pathlib import Path

import pytest

from companion import Config
from companion.recording import snapshots
from companion.recording.reader import Log
from companion.recording.recorder import Recorder
from companion.recording.replay import compare
from companion.recording.report import write_report
from companion.recording.summary import summarise
from tests.companion.conflicts import drone_passes
from tests.helpers import Rig, cli

CALL_SIGN = "</script><b>x<img src=x>"
WITHOUT_FUTURES = Path(__file__).parents[2] / "data" / "without-futures.mcap"


@pytest.fixture
def page(browser):
    """Fails the test if the page throws or asks the network for anything."""
    page, faults = browser.new_context(offline=True).new_page(), []

    def requested(request):
        if not (request.url.startswith(("data:", "blob:")) or request.url.endswith(".html")):
            faults.append(request.url)

    page.on("pageerror", faults.append)
    page.on("request", requested)
    yield page
    assert faults == []


def test_the_page_draws_offline_follows_the_slider_and_keeps_text_as_text(log, tmp_path, page):
    cli("npvo", "report", log, "--out", out := tmp_path / "report.html")
    page.goto(out.as_uri())
    page.wait_for_selector("body[data-drawn]")
    assert page.inner_text("#verdict") == "Separation kept"
    assert CALL_SIGN in page.inner_text("#approaches")
    assert CALL_SIGN in page.locator("#plan .legendtext").all_text_contents()
    assert page.locator("b, img").count() == 0
    assert "coverage, drone" in page.inner_text("#checks")
    assert "the app" in page.text_content("#timeline")
    assert f"Flown by the app. The app was avoiding {CALL_SIGN}" in page.inner_text("#moment")
    first = page.evaluate(
        "data.snapshots.findIndex(({npvo}) => npvo.holds_desired && npvo.level.inside.length)"
    )
    page.fill("#slider", str(first))
    assert "The wanted velocity was in the NPVO" in page.inner_text("#key")
    assert "the risk of losing separation was" in page.inner_text("#key")
    assert "risk (%)" in page.text_content("#timeline")
    assert "P(separation lost)" in page.text_content("#level")
    for plot in ("#level", "#upright"):  # the risk, the NPVO's shade and its outline
        assert page.locator(f"{plot} .heatmaplayer image").count() == 2
        assert page.locator(f"{plot} .contourlevel path").count() > 0
    assert page.locator("#side .js-line").count() == 1 + snapshots.PATHS_DRAWN
    assert page.locator("#plan .js-line").count() > snapshots.PATHS_DRAWN
    assert page.locator("#side .js-fill").count() == 0
    page.fill("#slider", "0")
    assert "saw no conflict" in page.inner_text("#moment")
    assert page.locator("#side .js-line").count() == 1


@pytest.mark.parametrize("width", [390, 1280])
def test_a_click_on_a_row_or_on_a_plot_goes_to_that_moment(log, tmp_path, page, width):
    def shown():
        return page.evaluate("data.snapshots[$('slider').value].time")

    write_report(log, out := tmp_path / "report.html")
    page.set_viewport_size({"width": width, "height": 720})
    page.goto(out.as_uri())
    page.wait_for_selector("body[data-drawn]")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator("#answers").bounding_box()["y"] < 100
    for number, event in enumerate(page.evaluate("data.events")[1:], 1):
        page.locator("#events tbody tr").nth(number).click()
        assert shown() == pytest.approx(event["time"], abs=1.0)
        assert 0 <= page.locator("#moment").bounding_box()["y"] < 200
    for area, share in ((0, 0.25), (-1, 0.75)):
        plot = page.locator("#timeline .nsewdrag").nth(area)
        box = plot.bounding_box()
        plot.click(position={"x": share * box["width"], "y": box["height"] / 2})
        assert shown() == pytest.approx(share * 43.0, abs=1.0)
    before = shown()
    page.locator("#plan .nsewdrag").hover()
    page.locator("#plan .nsewdrag").click(delay=100)
    assert shown() != before


def test_a_user_who_reads_feet_is_shown_no_metres(tmp_path, page):
    config = Config(recording={"directory": tmp_path}, status={"units": "feet"})
    with contextlib.closing(Recorder(config)) as recorder:
        drone_passes(Rig(config, recorder).run(3.0))
    write_report(recorder.path, out := tmp_path / "report.html")
    page.goto(out.as_uri())
    page.wait_for_selector("body[data-drawn]")
    words = page.inner_text("body") + "".join(page.locator("svg").all_text_contents())
    assert re.findall(r"\d ?m\b|\(m\)|m/s", words) == []
    assert "height (ft)" in words
    assert page.evaluate("$('side').data[0].y[0]") == pytest.approx(60.0 / 0.3048, abs=2.0)


def test_a_log_without_futures_is_drawn_with_its_ellipsoids(tmp_path, page):
    write_report(WITHOUT_FUTURES, out := tmp_path / "report.html")
    page.goto(out.as_uri())
    page.wait_for_selector("body[data-drawn]")
    assert "DRONE1" in page.inner_text("#moment")
    assert "This log does not say" in page.inner_text("#answers")
    assert "risk" not in page.text_content("#timeline")
    assert page.locator("#level .heatmaplayer image").count() == 1
    assert page.locator("#side .js-fill").count() == snapshots.ELLIPSOIDS


def test_a_log_without_futures_replays():
    log = Log(WITHOUT_FUTURES)
    replay = compare(log)
    assert (replay.other_version, replay.outputs) == (True, {})
    assert replay.decisions == len(list(log.entries("decision"))) > 100


def test_a_log_with_nothing_in_it_still_gives_a_page(tmp_path, page):
    (recorder := Recorder(Config(recording={"directory": tmp_path}))).close()
    write_report(recorder.path, out := tmp_path / "report.html")
    page.goto(out.as_uri())
    page.wait_for_selector("body[data-drawn]")
    assert page.inner_text("#verdict") == "No traffic was heard"


def test_a_long_flight_is_thinned_without_losing_the_closest_moment(log, monkeypatch):
    whole = summarise(Log(log))
    monkeypatch.setattr("companion.recording.summary.LINE_POINTS", 8)
    monkeypatch.setattr(snapshots, "MANOEUVRE_SNAPSHOTS", 3)
    monkeypatch.setattr(snapshots, "QUIET_SNAPSHOTS", 3)
    thin = summarise(Log(log))
    assert len(thin["own"][0]) <= 8
    assert len(thin["snapshots"]) <= 6 + 2 * len(thin["events"])
    assert min(thin["aircraft"][0]["separation"][1]) == min(whole["aircraft"][0]["separation"][1])
    assert max(thin["risk"][1]) == max(whole["risk"][1])


def test_the_report_will_not_overwrite_a_log(log):
    assert "would overwrite" in cli("npvo", "report", log, "--out", log, code=2).stderr
