"""The page in a real Chromium, at a phone's size."""

from contextlib import contextmanager
from dataclasses import replace

import pytest
from playwright.sync_api import expect, sync_playwright

from monitor.outputs.beds import Acknowledgement
from monitor.outputs.session_beds import SessionBeds
from monitor.outputs.web.server import PageServer
from monitor.settings.remote import PageSettings
from tests.remote import ScriptedBeds, alarm, bed, running
from tests.sessions import Bench, until
from tools.servers import CHROMIUM_FLAGS, find_program, free_port

expect.set_options(timeout=60_000)

# The sounds are told apart by their length, which is the time from one burst to the next.
HIGH = 8
MEDIUM = 15
SILENT = 0

SPY = """
const Real = Audio;
window.Audio = function () { return window.player = new Real(); };
window.sounding = () => (player.paused ? 0 : Math.round(player.duration));
window.inked = (selector) => {
  const canvas = document.querySelector(selector);
  return canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.some(Boolean);
};
"""


@pytest.fixture(scope="module")
def browser():
    if not (chromium := find_program("chromium")):
        pytest.skip("chromium is not installed; .ci/run installs it")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)


@contextmanager
def phone_at(browser, link):
    with browser.new_context(
        viewport={"width": 390, "height": 780}, is_mobile=True, has_touch=True
    ) as context:
        phone = context.new_page()
        errors = []
        asked = []
        phone.set_default_timeout(60_000)
        phone.on("pageerror", lambda error: errors.append(error))
        phone.on("request", lambda request: asked.append(request.url))
        phone.add_init_script(SPY)
        phone.clock.install()
        phone.goto(link)
        yield phone
        address, _, token = link.partition("#")
        assert errors == []
        assert [url for url in asked if not url.removeprefix("blob:").startswith(address)] == []
        assert [url for url in asked[1:] if token in url] == []


def hears(phone, sound):
    until(lambda: phone.evaluate("sounding()") == sound)


def test_a_carer_sees_a_bed_hears_its_alarms_after_one_tap_and_acknowledges_them(browser):
    bench = Bench()
    label = "<img src=x onerror=alert(1)> and a name that is far too long for a phone"
    bench.device(label, heart_rate=135)
    bench.run(20)
    server = PageServer(SessionBeds(bench.session), PageSettings("0"))
    with running(server), phone_at(browser, server.link) as phone:
        expect(phone.locator("h2")).to_have_text(label)
        expect(phone.locator(".value").first).to_have_text(f"{bench.rows[-1].heart_rate_bpm + 1e-6:.0f}")
        expect(phone.locator(".alarms")).to_have_text("Heart rate high")
        until(lambda: phone.evaluate("inked('.wave') && inked('.trend')"))
        assert phone.evaluate("[document.images.length, document.documentElement.scrollWidth]") == [0, 390]
        expect(phone.locator("#sound")).to_contain_text("cannot sound")
        hears(phone, SILENT)
        phone.tap("h2")
        hears(phone, MEDIUM)
        expect(phone.locator("#sound")).to_be_hidden()

        bench.devices[0].become(heart_rate=0)
        bench.run(20)
        hears(phone, HIGH)
        expect(phone.locator(".value").first).to_have_text("---")
        # As in a telephone call, and after it.
        phone.evaluate("player.play = () => Promise.reject(new Error('busy')); player.pause()")
        expect(phone.locator("#sound")).to_be_visible()
        phone.evaluate("delete player.play")
        phone.clock.fast_forward(2000)
        hears(phone, HIGH)
        expect(phone.locator("#sound")).to_be_hidden()
        phone.tap(".acknowledge")
        hears(phone, SILENT)
        assert bench.session.annunciator.unacknowledged == []

        server.test()
        hears(phone, MEDIUM)


def test_the_page_alarms_by_itself_however_the_data_stop_and_finds_its_way_back(browser):
    beds = ScriptedBeds(bed(alarm("heart_rate_high")))
    settings = PageSettings(str(free_port()))
    server = PageServer(beds, settings)

    def is_alarming():
        # The frame on show may have been asked for a moment ago, so this is within 10 s of the last data.
        phone.clock.fast_forward(9000)
        expect(phone.locator("#lost")).to_be_visible()
        expect(phone.locator(".value").first).to_have_text("---")
        hears(phone, HIGH)

    def is_back():
        phone.clock.fast_forward(1000)
        expect(phone.locator(".value").first).to_have_text("72")
        expect(phone.locator("#lost")).to_be_hidden()
        hears(phone, MEDIUM)

    with running(server), phone_at(browser, server.link) as phone:
        expect(phone.locator(".value").first).to_have_text("72")
        phone.tap("#sound")
        expect(phone.locator("#sound")).to_be_hidden()

        phone.context.set_offline(True)
        is_alarming()
        expect(phone.locator(".alarms")).to_have_text("Heart rate high")
        phone.tap("#silence")
        hears(phone, SILENT)
        phone.clock.fast_forward(121_000)
        hears(phone, HIGH)
        phone.context.set_offline(False)
        is_back()

        server.stop()
        server.join()
        is_alarming()
        with running(PageServer(beds, settings)) as again:
            is_back()
            beds.now = []
            expect(phone.locator("#lost")).to_contain_text("Monitoring has stopped")
            phone.tap("#silence")
            expect(phone.locator("#notice")).to_have_text("Nobody is being monitored.")
            again.token.renew()
            expect(phone.locator("#lost")).to_contain_text("link is not valid")
            hears(phone, HIGH)


def test_beds_come_worst_first_each_has_its_own_button_and_a_hidden_page_says_so(browser):
    calm = bed(label="a")
    beds = ScriptedBeds(calm, bed(alarm("spo2_low"), label="b"), bed(alarm("apnoea"), label="c"))
    with running(PageServer(beds, PageSettings("0"))) as server, phone_at(browser, server.link) as phone:
        expect(phone.locator("h2")).to_have_text(["c", "b", "a"])
        phone.locator(".acknowledge").nth(1).tap()
        until(lambda: beds.acknowledged)
        assert beds.acknowledged == [Acknowledgement("b", ["spo2_low"])]
        beds.now = [replace(calm, not_live="REPLAY")]
        expect(phone.locator(".not-live")).to_have_text(["REPLAY"])
        # Headless Chromium never hides a page, so it is told that it has been.
        for hidden in (True, False):
            phone.evaluate(
                """(hidden) => {
                    Object.defineProperty(document, "hidden", { value: hidden, configurable: true });
                    document.dispatchEvent(new Event("visibilitychange"));
                }""",
                hidden,
            )
        expect(phone.locator("#was-hidden")).to_be_visible()
        expect(phone.locator("#was-hidden")).to_contain_text("may have missed alarms")
