"""A headless Chromium that stays off the network, and the clicks that the tests share."""

import os
import shutil
from contextlib import contextmanager

import pytest
from selenium import webdriver
from selenium.webdriver.common.actions.action_builder import ActionBuilder
from selenium.webdriver.support.wait import WebDriverWait

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--window-size=1400,1100",
]


@contextmanager
def chromium():
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not program or not driver:
        pytest.skip("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    for flag in FLAGS + ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0):
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


class Page:
    def __init__(self, browser, path):
        self.browser = browser
        browser.get(path.as_uri())

    def all(self, selector):
        return self.browser.find_elements("css selector", selector)

    def text(self, selector):
        return self.all(selector)[0].text

    def errors(self):
        """Also every request that the page's security policy refused."""
        log = self.browser.get_log("browser")
        return [entry["message"] for entry in log if entry["level"] == "SEVERE"]

    def until(self, condition):
        WebDriverWait(self.browser, 30, 0.05).until(lambda _: condition())

    def trials(self):
        """Those in the table, in order."""
        cells = "document.querySelectorAll('#designs td:first-child')"
        return self.browser.execute_script(f"return [...{cells}].map(cell => +cell.textContent)")

    def click_at(self, x, y, plot="front"):
        """With the mouse, at these values of the plot's axes."""
        left, top = self.browser.execute_script(
            """const [id, x, y] = arguments, plot = document.getElementById(id);
            plot.scrollIntoView({block: "center"});
            const {xaxis, yaxis} = plot._fullLayout, box = plot.getBoundingClientRect();
            return [box.left + xaxis._offset + xaxis.d2p(x), box.top + yaxis._offset + yaxis.d2p(y)]""",
            plot,
            float(x),
            float(y),
        )
        actions = ActionBuilder(self.browser, duration=0)
        actions.pointer_action.move_to_location(round(left), round(top)).pause(0.4).click()
        actions.perform()
