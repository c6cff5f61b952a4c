"""The live page in a real browser, at a phone's size and at a desktop's."""

import itertools
import math

import pytest

from companion.px4 import protocol
from sitl.scenarios.items import Item
from sitl.standin.streams import GEOID
from tests.companion.conflicts import upload
from tests.companion.traffic.samples import nmea
from tests.companion.traffic.senders import play
from tests.companion.traffic.transponders import LEVEL, adsb
from tests.helpers import eventually

CALL_SIGN = "<img src=x>"
PHONE = {"width": 390, "height": 720}
DESKTOP = {"width": 1280, "height": 800}
FLARM = {"receivers": [{"format": "flarm", "source": "unused"}]}
RECORDED_VOICE = """
window.said = [];
speechSynthesis.speak = (words) => { said.push(words.text); setTimeout(() => words.onend()); };
"""


class View:
    """A browser's page. It notes each error, and each request that goes anywhere else."""

    def __init__(self, browser, rig, size):
        self.rig = rig
        self.faults = []
        self.page = page = browser.new_page(viewport=size)
        url = rig.config.page.url
        page.on("pageerror", self.faults.append)
        page.on("request", lambda each: each.url.startswith(url) or self.faults.append(each.url))
        page.add_init_script(RECORDED_VOICE)
        page.goto(url)

    def until(self, condition):
        eventually(lambda: self.rig.state() and condition())

    def shows(self, selector, text):
        self.until(lambda: text in self.page.text_content(selector))

    def boxes(self, selector):
        each = "(all) => all.map((each) => each.getBoundingClientRect().toJSON())"
        return self.page.eval_on_selector_all(selector, each)


@pytest.fixture
def view(browser):
    views = []
    yield lambda rig, size=PHONE: views.append(View(browser, rig, size)) or views[-1]
    assert [fault for each in views for fault in each.faults] == []


def drone_comes(rig, seconds=9):
    for second in range(seconds):
        drone = {"altitude_type": 1, "emitter_type": 14, "flags": 0x13, "callsign": CALL_SIGN}
        adsb(rig, 110.0 - 8.0 * second, 0.0, LEVEL + GEOID, **drone)
        rig.run(1.0)


def test_a_phone_shows_the_conflict_as_text_and_then_that_the_data_is_stale(serve, view):
    rig = serve()
    upload(rig, protocol.FENCE, [Item(5003, (300.0, 0, 0, 0), (0.0, 0.0, 0.0))])
    phone = view(rig.run(4.0))
    page = phone.page
    phone.shows("#traffic", "None is heard")
    (plan,) = phone.boxes("#plan svg")
    drone_comes(rig)
    phone.shows("#activity", f"Avoiding {CALL_SIGN}: ")
    phone.shows("#traffic", f"{CALL_SIGN}, threat")
    phone.shows("#alerts", "has control")
    phone.shows("#receivers", "autopilot")
    phone.shows("#plan", CALL_SIGN)
    for drawn in ("fence", "route", "futures", "separation", "aircraft", "vehicle"):
        assert phone.boxes(f"#plan .{drawn}"), drawn
    assert phone.boxes("#plan svg") == [plan]
    assert plan["bottom"] < PHONE["height"]
    assert page.locator("img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]

    for silence in (lambda: None, rig.close):  # the app hangs; and then it is gone
        phone.shows("#title", "Protected")
        silence()
        eventually(lambda: page.inner_text("#title") == "NO DATA")
        assert "protection unknown" in page.inner_text("#why")


def test_a_flarm_alarm_with_no_bearing_is_red_and_has_a_row(serve, view):
    rig = serve(traffic=FLARM)
    play(rig, [nmea("PFLAU,1,1,2,1,3,,2,0,80")] * 3)
    phone = view(rig)
    phone.shows("header.fail", "FLARM alarm")
    assert "80m+0mFLARM alarm 3, no bearing" in phone.page.text_content("#traffic .fail")
    assert "None is heard" not in phone.page.inner_text("#traffic")


def test_on_a_phone_the_failing_check_and_the_newest_alert_come_first(serve, view):
    rig = serve()
    rig.autopilot.vehicle.parameters["COM_OBL_RC_ACT"] = 0
    phone = view(rig.run(14.0))
    phone.shows("#failing", "COM_OBL_RC_ACT: 0: set it to 3")
    phone.shows("#newest", "alerts only")
    assert max(box["bottom"] for box in phone.boxes("#failing, #newest")) < PHONE["height"] / 2


@pytest.mark.parametrize(("size", "units"), [(PHONE, "metres"), (DESKTOP, "feet")])
def test_a_crowded_sky_is_all_told_and_no_label_covers_another(serve, view, size, units):
    rig = serve(status={"units": units})
    for second, number in itertools.product(range(14), range(54)):
        away = 3000.0 + 300.0 * number + 50.0 * second
        course = 37.0 * number % 360.0
        north, east = away * math.cos(math.radians(course)), away * math.sin(math.radians(course))
        fields = {"heading": round(100 * course), "hor_velocity": 5000, "callsign": f"N{number}"}
        if number != 1 or second < 2:
            adsb(rig, north, east, LEVEL + 900.0, ICAO_address=number + 1, **fields)
        rig.run(1.0 * (number == 53))
    shown = view(rig, size)
    page = shown.page
    shown.shows("#rest", "4 more, the nearest at ")
    assert page.locator("#aircraft tbody tr").count() == 50
    assert "N1, not heard for 1" in page.text_content("#aircraft .lost")
    assert "N0 +" in page.text_content("#plan")  # Auto shows the nearest
    assert page.locator("#plan .aircraft.lost").count() == 1
    for a, b in itertools.combinations(shown.boxes("#plan text"), 2):
        across = min(a["right"], b["right"]) - max(a["left"], b["left"])
        assert min(across, min(a["bottom"], b["bottom"]) - max(a["top"], b["top"])) < 5.0
    ranges = ["200 m", "1 km", "5 km"] if units == "metres" else ["600 ft", "0.5 nm", "3 nm"]
    assert page.locator("#ranges button").all_text_contents() == ["Auto", *ranges]
    page.click(f"#ranges >> text={ranges[0]}")
    assert page.locator("#plan .beyond").count() == 50


def test_the_page_recovers_from_requests_that_fail(serve, view):
    phone = view(serve())
    phone.shows("#title", "Protected")
    phone.page.route("**/state.json", lambda route: route.abort(), times=7)
    phone.shows("#title", "No data")
    phone.shows("#title", "Protected")
    assert phone.boxes("#plan .vehicle")


def test_it_speaks_each_new_alert_once_and_says_when_the_data_stops(serve, view):
    rig = serve()
    phone = view(rig)
    phone.shows("#alerts", "ready")
    assert phone.page.evaluate("said") == []
    phone.page.click("#speak")
    drone_comes(rig)
    phone.until(lambda: "has control" in phone.page.evaluate("said"))
    eventually(lambda: "No data: protection unknown" in phone.page.evaluate("said"))
    said = phone.page.evaluate("said")
    assert any(" metres same height, " in each and "traffic north" in each for each in said)
    assert (said.count("has control"), said.count("ready, guard mode")) == (1, 0)
