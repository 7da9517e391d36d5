"""What the tests of the page have in common."""

import unittest

from browser import Browser, Patch
from programs import Server, eventually


class PageCase(unittest.TestCase):
    browser: Browser
    SCREEN = (1000, 700)

    @classmethod
    def setUpClass(cls) -> None:
        cls.browser = Browser(*cls.SCREEN)
        cls.addClassCleanup(cls.browser.close)

    def start(self, **grants: list[str]) -> Server:
        server = Server(**grants)
        self.addCleanup(server.close)
        self.addCleanup(self.browser.driver.get, "about:blank")
        return server

    def await_texts(self, selector: str, texts: list[str]) -> None:
        try:
            eventually(lambda: self.browser.texts(selector) == texts)
        except AssertionError:
            self.assertEqual(self.browser.texts(selector), texts)

    def await_patch(self, canvas: str, colour: str) -> Patch:
        return eventually(lambda: self.browser.patch(canvas, colour))

    def toggle(self, layer: str) -> None:
        self.browser.find(f"#layers [name={layer}]").click()
