import contextlib
import os
import shutil

import pytest
from selenium import webdriver

_OPTIONS = (
    "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update disable-sync"
)


@contextlib.contextmanager
def chromium():
    binary, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (binary and driver):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium and chromedriver are not on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    for option in _OPTIONS.split() + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(f"--{option}")
    browser = webdriver.Chrome(options, webdriver.ChromeService(driver))
    try:
        yield browser
    finally:
        browser.quit()


def assert_page_is_sound(browser, path, width):
    """It fits the width, shows its images, raises no error and asks for nothing else."""
    metrics = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.get(path.as_uri())
    browser.execute_script("document.querySelectorAll('details').forEach(details => details.open = true)")
    assert browser.execute_script("return document.documentElement.scrollWidth") <= width, path
    assert browser.execute_script("return [...document.images].every(image => image.naturalWidth > 0)"), path
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0, path
    assert browser.get_log("browser") == [], path
