"""`ibmlake view` as its users meet it: a process, and a page in Chromium."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from playwright.sync_api import expect, sync_playwright

import ibmlake

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]
VIEW = [sys.executable, "-m", "ibmlake", "view", "--no-browser"]
PATIENCE = 240  # seconds; a busy machine may have to compile first


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def cdn_stub():
    """Its address, and the paths that it was asked for."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/", asked
        finally:
            server.shutdown()


@contextmanager
def viewing(log, cdn, *arguments):
    """The process and its address, once it serves."""
    port = free_port()
    address = f"http://127.0.0.1:{port}"
    # Solara behaves differently when it sees that pytest is running.
    environment = {k: v for k, v in os.environ.items() if k != "PYTEST_CURRENT_TEST"}
    with log.open("w") as stream:
        process = subprocess.Popen(
            [*VIEW, "--port", str(port), *arguments],
            stdout=stream,
            stderr=stream,
            env=environment | {"SOLARA_ASSETS_CDN": cdn},
            start_new_session=True,
        )
    try:
        deadline = time.monotonic() + PATIENCE
        while address not in log.read_text():
            assert process.poll() is None, log.read_text()
            assert time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        yield process, address
    finally:
        process.kill()
        process.wait()


@contextmanager
def visiting(address):
    """The page, and a list of its errors and of its requests to anywhere else."""
    faults = []

    def guard(route):
        if route.request.url.startswith(f"{address}/"):
            route.continue_()
        else:
            faults.append(route.request.url)
            route.abort()

    def connected(websocket):
        if not websocket.url.startswith(f"{address.replace('http', 'ws')}/"):
            faults.append(websocket.url)

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(PATIENCE * 1000)
        expect.set_options(timeout=PATIENCE * 1000)
        page.route("**/*", guard)
        page.on("websocket", connected)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.goto(address)
        yield page, faults
        browser.close()


@contextmanager
def watching(tmp_path, *arguments):
    """The page of an experiment. It must meet no error, and ask nothing of any other server."""
    log = tmp_path / "log"
    with (
        cdn_stub() as (cdn, asked),
        viewing(log, cdn, *arguments) as (process, address),
        visiting(address) as (page, faults),
    ):
        expect(status(page)).to_contain_text("Day 0:")
        yield page
        assert (faults, asked) == ([], [])
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 130
        with pytest.raises(ProcessLookupError):
            os.killpg(process.pid, 0)
    assert len(log.read_text().strip().splitlines()) == 2, log.read_text()


@contextmanager
def changing(page, *titles):
    """Waits until each of these pictures has become another one that the browser can show."""
    pictures = [picture(page, title) for title in titles]
    earlier = [each.get_attribute("src") for each in pictures]
    yield
    for each, source in zip(pictures, earlier, strict=True):
        expect(each).not_to_have_attribute("src", source)
        expect(each).not_to_have_js_property("naturalWidth", 0)
        expect(each).to_be_visible()


def picture(page, title):
    """Its alternative text goes on to list its panels or its lines."""
    return page.get_by_alt_text(re.compile(f"^{title}(:|$)"))


def status(page):
    return page.locator(".lake-status")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def slider(page, key):
    return page.locator(f'[data-key="{key}"]')


def slide(page, key, share):
    """Returns the words above the slider, once the lake has taken its value."""
    label, track = slider(page, key).locator("b"), slider(page, key).locator(".v-slider")
    before = label.inner_text()
    track.click(position={"x": share * track.bounding_box()["width"], "y": 16})
    expect(label).not_to_have_text(before)
    expect(label).to_contain_text("(held)")
    return label.inner_text()


def menu(page, label):
    return page.locator(".v-select", has=page.locator("label", has_text=re.compile(f"^{label}")))


def choose(page, label, option):
    menu(page, label).click()
    page.get_by_role("option", name=option, exact=True).click()


def enter(page, label, text):
    page.get_by_label(label, exact=True).last.fill(text)
    page.keyboard.press("Enter")


def in_a_browser(test):
    test = pytest.mark.skipif(not CHROMIUM, reason="needs chromium on PATH")(test)
    test = pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")(test)
    return pytest.mark.slow(test)


@in_a_browser
def test_a_student_chooses_a_lake_and_tips_it_in_a_wide_and_a_narrow_window(tmp_path):
    curve, experiment = "The hysteresis curve", ibmlake.load()
    with watching(tmp_path) as page:
        for part in [
            page.get_by_text(experiment["question"]),
            page.get_by_text("To tip the lake"),
            page.get_by_role("button", name="Play"),
            slider(page, "macrophytes.immigration"),
            slider(page, "turbidity.background"),
            *(picture(page, title) for title in ("Over time", "The lake", curve)),
        ]:
            expect(part).to_be_in_viewport(ratio=1, timeout=10_000)
        legend = "stable, not collapsed; stable, collapsed; unstable; the lake's path"
        expect(picture(page, curve)).to_have_attribute("alt", f"{curve}: {legend}")

        choose(page, "Background turbidity", "3")
        choose(page, "Founders", "varied")
        enter(page, "Seed", "7")
        enter(page, "Replicate", "2")
        choose(page, "Between pictures", "200 days")
        with changing(page, "Over time", "The lake", curve, "The shade trait"):
            press(page, "Play")
            expect(page.get_by_text("The experiment has ended")).to_be_visible()
        lake = ibmlake.LakeModel(experiment, treatment=2, replicate=2, rng=7)
        while lake.running:
            lake.step()
        now = f"Day 99: {len(lake.agents)} plants, turbidity {lake.turbidity:.3g}, not collapsed"
        expect(status(page)).to_have_text(now)

        page.set_viewport_size({"width": 390, "height": 800})
        for part in [page.get_by_text(experiment["question"]), status(page)]:
            part.click()  # This fails if anything covers it.
        for part in page.locator(".lake-page :is(img, button, .v-input)").all():
            box = part.bounding_box()
            assert 0 <= box["x"] < box["x"] + box["width"] <= 390
        choose(page, "Founders", "alike")
        expect(status(page)).to_contain_text("Day 0:")
        slide(page, "turbidity.background", 0.99)
        press(page, "Play")
        expect(page.get_by_text("No plant is left")).to_be_visible()
        expect(status(page)).to_contain_text(", collapsed")
        enter(page, "Founders", "many")  # This field is far down the page.
        expect(page.locator(".lake-problem")).to_be_in_viewport(ratio=1)


@in_a_browser
def test_the_managers_rule_shows_its_events_and_keeps_what_a_visitor_has_set(tmp_path):
    with watching(tmp_path, "managers-rule") as page:
        expect(menu(page, "Scenario")).to_contain_text("rule")
        shown = picture(page, "Over time").get_attribute("alt")
        for panel in ("Fish boom", "Turbidity", "Algae", "Zooplankton", "Algal capacity"):
            assert panel in shown
        choose(page, "Scenario", "schedule")
        expect(picture(page, "Over time")).not_to_have_attribute("alt", shown)

        fish = slide(page, "plankton.F", 0.1)
        capacity = slide(page, "macrophytes.capacity", 0.3)
        founders = round(0.8 * float(re.search(r"= (\d+)", capacity)[1]))
        press(page, "Reset")
        expect(status(page)).to_contain_text(f"Day 0: {founders} plants")
        expect(page.get_by_label("Founders", exact=True)).to_have_value(str(founders))

        choose(page, "Plankton", "none")  # The events need fish.
        expect(page.locator(".lake-problem")).to_contain_text("Nothing was changed.")
        expect(menu(page, "Plankton")).to_contain_text("omnivorous-fish")
        expect(slider(page, "macrophytes.capacity")).to_contain_text(capacity)

        choose(page, "Between pictures", "100 days")
        press(page, "Play")
        expect(page.locator(".lake-problem")).to_have_count(0)
        expect(page.locator(".lake-note")).to_contain_text("Latest event: fish")
        expect(slider(page, "plankton.F")).to_contain_text(fish)

        for _ in range(3):
            press(page, "Reset")  # The lake is playing.
            expect(status(page)).to_contain_text("Day 0:")
            press(page, "Step")
            expect(status(page)).to_contain_text("Day 0.5:")
            press(page, "Play")  # Ctrl-C comes while it plays, too.
            expect(page.get_by_role("button", name="Pause")).to_be_visible()


@in_a_browser
def test_costly_defence_opens_on_the_trait_that_evolves(tmp_path):
    with watching(tmp_path, "costly-defence") as page:
        expect(picture(page, "The defence trait")).to_be_visible()
        expect(picture(page, "Over time")).to_have_attribute("alt", re.compile("Mean defence"))
        with changing(page, "The lake"):
            choose(page, "Trait", "shade")
        expect(picture(page, "The shade trait")).to_be_visible()


@in_a_browser
def test_depth_niches_opens_on_the_slope(tmp_path):
    with watching(tmp_path, "depth-niches") as page:
        expect(menu(page, "Bed")).to_contain_text("sloping")
        expect(picture(page, "The lake in cross-section")).to_be_in_viewport(ratio=1)
        expect(picture(page, "Over time")).to_have_attribute("alt", re.compile("sun.*shade plant"))


def refusal(command):
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1), done.stderr
    return done.stderr


def test_a_busy_port_is_refused_in_one_line():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = str(listener.getsockname()[1])
        message = refusal([*VIEW, "--port", port])
    assert port in message
    assert "--port" in message


def test_a_missing_extra_is_named_in_one_line():
    script = "import sys; sys.modules['solara'] = None; from ibmlake.cli import main; main()"
    message = refusal([sys.executable, "-c", script, "view", "--port", str(free_port())])
    assert 'pip install ".[app]"' in message
