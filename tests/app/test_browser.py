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
def changing(page, *titles):
    """Waits until each of these pictures has become another one that the browser can show."""
    pictures = [page.get_by_alt_text(title, exact=True) for title in titles]
    earlier = [picture.get_attribute("src") for picture in pictures]
    yield
    for picture, source in zip(pictures, earlier, strict=True):
        expect(picture).not_to_have_attribute("src", source)
        expect(picture).not_to_have_js_property("naturalWidth", 0)
        expect(picture).to_be_visible()


def slide(page, key, share):
    track = page.locator(f'[data-key="{key}"] .v-slider')
    track.click(position={"x": share * track.bounding_box()["width"], "y": 16})


def assert_the_guide_begins_on_the_first_screen(page):
    for part in [
        page.get_by_text("To tip the lake"),
        page.locator('[data-key="macrophytes.immigration"]'),
        page.get_by_role("button", name="▶"),
        page.locator('[data-key="turbidity.background"]'),
        page.get_by_alt_text("The lake", exact=True),
        page.get_by_alt_text("The hysteresis curve"),
    ]:
        expect(part).to_be_in_viewport(ratio=1, timeout=10_000)


def assert_every_slider_shows_its_value(page):
    """Without a pointer over it. `inner_text` leaves out what is hidden."""
    sliders = page.locator(".v-input__slider").all()
    assert len(sliders) == 10
    for slider in sliders:
        value = float(slider.get_by_role("slider").get_attribute("aria-valuenow"))
        own = slider.locator("xpath=ancestor::*[@data-key]")
        shown = (own if own.count() else slider).inner_text().split()
        assert f"{value:g}" in shown


def choose(page, label, option):
    page.locator(".v-select", has_text=label).click()
    page.get_by_role("option", name=option).click()
    expect(page.locator(".v-select", has_text=label)).to_contain_text(option)


@pytest.mark.skipif(not CHROMIUM, reason="needs chromium on PATH")
@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
@pytest.mark.slow
def test_a_student_tips_the_lake(tmp_path):
    log = tmp_path / "log"
    curve = "The hysteresis curve"
    with (
        cdn_stub() as (cdn, asked),
        viewing(log, cdn, "--set", "dt=0.5") as (process, address),
        visiting(address) as (page, faults),
    ):
        status, play = page.locator(".lake-status"), page.get_by_role("button", name="▶")
        expect(status).to_contain_text("Day 0: plants 10,")
        assert_the_guide_begins_on_the_first_screen(page)
        assert_every_slider_shows_its_value(page)
        with changing(page, "The lake", curve, "The population and its ODE", "The trait"):
            for day in (0.5, 1, 1.5):
                page.get_by_role("button", name="Step").click()
                expect(status).to_contain_text(f"Day {day}:")

        with changing(page, curve):
            slide(page, "turbidity.background", 0.8)
            expect(page.get_by_text(re.compile(r"background = 6\.\d"))).to_be_visible()
        page.locator(".v-input__slider", has_text="Render Interval").locator(".v-slider").click(
            position={"x": 12, "y": 16}  # several steps at a time
        )
        play.click()
        slide(page, "turbidity.background", 0.99)
        expect(page.get_by_text("No plant is left")).to_be_visible()
        expect(page.get_by_text(re.compile(r"background = (7\.\d|8)"))).to_be_visible()
        assert_every_slider_shows_its_value(page)

        choose(page, "Rule", "printed")
        page.get_by_role("button", name="Reset", exact=True).click()
        expect(page.locator(".lake-problem")).to_contain_text("needs dt = 1")
        choose(page, "Rule", "balanced")
        page.get_by_role("button", name="Reset", exact=True).click()
        expect(page.locator(".lake-problem")).to_have_count(0)
        play.click()
        expect(status).not_to_contain_text("Day 0:")
        assert (faults, asked) == ([], [])

        process.send_signal(signal.SIGINT)  # while the lake plays
        assert process.wait(PATIENCE) == 130
        with pytest.raises(ProcessLookupError):
            os.killpg(process.pid, 0)
    assert len(log.read_text().strip().splitlines()) == 2, log.read_text()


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
