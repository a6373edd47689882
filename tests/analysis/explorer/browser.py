"""explore.html in headless Chromium, opened from disk as a reader would."""

import csv
import json
import os
import shutil

from selenium import webdriver
from selenium.webdriver import ActionChains
from selenium.webdriver.support.ui import Select, WebDriverWait

from tests.needs import need

FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync --disable-dev-shm-usage"""
WIDE, NARROW = 1400, 400


def start_chromium():
    names = ("chromium", "chromium-browser", "google-chrome")
    program, driver = (
        next(filter(None, map(shutil.which, names)), None),
        shutil.which("chromedriver"),
    )
    need(program and driver, "chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in FLAGS.split() + ["--no-sandbox"] * as_root:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


class Page:
    def __init__(self, driver, downloads):
        self.driver, self.downloads, self.run = driver, downloads, driver.execute_script
        saving = {"behavior": "allow", "downloadPath": str(downloads)}
        driver.execute_cdp_cmd("Browser.setDownloadBehavior", saving)

    def resize(self, width):
        screen = {"width": width, "height": 1000, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)

    def open(self, path, link=""):
        """Loads the file, unless it is open already."""
        self.driver.get(f"{path.as_uri()}#{link}")
        self.settle()

    def until(self, condition):
        return WebDriverWait(self.driver, 60, 0.02).until(lambda _: condition())

    def settle(self):
        self.driver.execute_async_script("requestAnimationFrame(() => setTimeout(arguments[0]))")
        self.until(lambda: self.run("return document.querySelector('main').ariaBusy") == "false")

    def __getitem__(self, name):
        return self.driver.find_element("id", name)

    def text(self, name):
        return self.run("return document.getElementById(arguments[0]).textContent", name)

    def select(self, name, value):
        Select(self[name]).select_by_value(str(value))
        self.settle()

    def press(self, *keys):
        ActionChains(self.driver, duration=0).send_keys(*keys).perform()
        self.settle()

    def table(self, name):
        rows = "[...document.getElementById(arguments[0]).rows]"
        return dict(self.run(f"return {rows}.map(r => [...r.cells].map(c => c.textContent))", name))

    def traces(self, name):
        return self.run("return document.getElementById(arguments[0]).data", name)

    def ticks(self, axis):
        ticks = f"[...document.querySelectorAll('#map g.{axis}tick')]"
        return self.run(f"return {ticks}.map(tick => tick.textContent)")

    def point_at(self, x, y):
        """The mouse, at these positions on the map's axes."""
        area = self["map"].find_element("css selector", ".nsewdrag")
        ranges = self.run(
            "return ['xaxis', 'yaxis'].map(a => arguments[0].layout[a].range)", self["map"]
        )
        across, up = (
            (at - low) / (high - low) - 0.5 for at, (low, high) in zip((x, y), ranges, strict=True)
        )
        offset = across * area.rect["width"], -up * area.rect["height"]
        return ActionChains(self.driver, duration=0).move_to_element_with_offset(area, *offset)

    def saved(self):
        """The rows of the CSV file that is being saved."""
        (path,) = self.until(lambda: [f for f in self.downloads.glob("*.csv") if f.stat().st_size])
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = list(csv.DictReader(file))
        path.unlink()
        return rows

    def errors(self):
        return [entry for entry in self.driver.get_log("browser") if entry["level"] == "SEVERE"]

    def requests(self):
        events = (
            json.loads(entry["message"])["message"] for entry in self.driver.get_log("performance")
        )
        sent = (event for event in events if event["method"] == "Network.requestWillBeSent")
        return [event["params"]["request"]["url"][:200] for event in sent]
