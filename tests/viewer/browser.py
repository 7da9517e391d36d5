"""The viewer in headless Chromium, seen as a user sees it: by its text and its pixels."""

import os
import shutil
from typing import NamedTuple

from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By
from selenium.webdriver.remote.webelement import WebElement

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--disable-dev-shm-usage",
    "--no-first-run",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    # The page has to work with no network.
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]

FIND_COLOUR = """
const [id, colour] = arguments;
const canvas = document.getElementById(id);
const {data, width} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
const wanted = [1, 3, 5].map((i) => parseInt(colour.slice(i, i + 2), 16));
const found = [0, Infinity, Infinity, -Infinity, -Infinity];
for (let i = 0; i < data.length; i += 4) {
  if (data[i + 3] < 32 || wanted.some((value, k) => Math.abs(data[i + k] - value) > 8)) continue;
  const x = (i / 4) % width - width / 2;
  const y = canvas.height / 2 - Math.floor(i / 4 / width);
  found[0]++;
  found[1] = Math.min(found[1], x);
  found[2] = Math.min(found[2], y);
  found[3] = Math.max(found[3], x);
  found[4] = Math.max(found[4], y);
}
return found[0] ? found : null;
"""


class Patch(NamedTuple):
    """The pixels of one colour, and their box: from the middle of the map, with y upwards."""

    pixels: int
    left: float
    bottom: float
    right: float
    top: float


def program(name: str) -> str:
    path = shutil.which(name)
    if path is None:
        raise FileNotFoundError(f"{name} is not on PATH: scripts/test.sh installs it")
    return path


class Browser:
    def __init__(self, width: int = 1000, height: int = 700, pixel_ratio: float = 1) -> None:
        options = webdriver.ChromeOptions()
        options.binary_location = program("chromium")
        # Chromium's sandbox refuses to run as root.
        for flag in FLAGS + (["--no-sandbox"] if os.geteuid() == 0 else []):
            options.add_argument(flag)
        options.set_capability("goog:loggingPrefs", {"browser": "WARNING"})
        self.driver = webdriver.Chrome(service=Service(program("chromedriver")), options=options)
        size = {"width": width, "height": height, "deviceScaleFactor": pixel_ratio, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)

    def close(self) -> None:
        self.driver.quit()

    def open(self, url: str) -> None:
        self.driver.get("about:blank")
        self.errors()
        self.driver.get(url)

    def find(self, selector: str) -> WebElement:
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def texts(self, selector: str) -> list[str]:
        script = "return [...document.querySelectorAll(arguments[0])].map((e) => e.textContent)"
        return self.driver.execute_script(script, selector)

    def patch(self, canvas: str, colour: str) -> Patch | None:
        found = self.driver.execute_script(FIND_COLOUR, canvas, colour)
        return Patch(*found) if found else None

    def errors(self) -> list[str]:
        """What the console has logged since the last call, breaches of the page's policy too."""
        entries = self.driver.get_log("browser")
        # `patch` itself causes this advice.
        return [e["message"] for e in entries if "willReadFrequently" not in e["message"]]
