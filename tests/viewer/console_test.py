"""What an operator sees of trouble and does about it, at a desk and on a phone."""

import base64
import math
import signal

from page_case import PageCase
from programs import Server, eventually
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By

# Those of palette.js.
FITS, MISFITS, APPEARED = "#35f08c", "#ff3d63", "#ffcc33"


class ConsoleCase(PageCase):
    def details(self) -> dict[str, str]:
        texts = self.browser.texts("#details > *")
        return dict(zip(texts[::2], texts[1::2]))

    def click(self, label: str, within: str = "body") -> None:
        path = f".//*[self::button or self::summary][starts-with(normalize-space(), '{label}')]"

        def usable() -> list:
            found = self.browser.find(within).find_elements(By.XPATH, path)
            return [element for element in found if element.is_displayed() and element.is_enabled()]

        eventually(usable)[0].click()

    def frozen_office(self, server: Server) -> None:
        server.replay("office", [server.office()])
        server.run("maps", "freeze", "office")


class DeskTest(ConsoleCase):
    def test_lost_and_silent_vehicles_come_first_and_say_why(self) -> None:
        server = self.start()
        server.run("maps", "create", "yard", "--lost-sigma", "2")
        server.play("yard", [server.vehicle("fine", start=(0, 0))])
        self.browser.open(server.url)
        self.await_texts(".state", ["tracking"])
        mute = server.play("yard", [server.vehicle("mute", start=(9, 0))])
        self.await_texts(".state", ["tracking"] * 2)
        mute.send_signal(signal.SIGSTOP)
        server.play("yard", [server.vehicle("vague", start=(5, 0), covariance="9,0,9")])
        self.await_texts(".state", ["lost", "silent", "tracking"])
        self.await_texts("#session-count", ["1 lost, 1 silent, 3 open"])

        self.click("vague")
        eventually(lambda: self.details().get("Reason") == "uncertain")
        eventually(lambda: self.browser.find("#trend").text.startswith("Sigma 3.0"))
        self.click("mute")
        eventually(lambda: float(self.details()["Last heard"].split()[0]) > 5)
        self.browser.find("#search").send_keys("FI")
        self.await_texts(".name", ["fine"])
        self.assertEqual(self.browser.errors(), [])

    def test_a_changed_place_is_seen_learnt_published_and_rolled_back(self) -> None:
        server = self.start()
        self.frozen_office(server)
        later = server.office("--later")
        original = server.feed("occupancy", "office")
        server.replay("office", [later])
        self.browser.open(server.url)
        self.await_patch("site", APPEARED)
        self.click("", "#changes")
        self.click("Learn", "dialog")
        self.await_texts("#summary", ["Learning in the outlined area, revision 1"])
        server.replay("office", [later])
        self.click("Publish and freeze")
        self.click("Freeze", "dialog")
        self.await_texts("#summary", ["Frozen, revision 2"])
        self.assertNotEqual(server.feed("occupancy", "office"), original)
        eventually(lambda: not self.browser.patch("site", APPEARED))

        self.click("Revisions")
        self.await_texts("#revisions .label", ["2 freeze", "1 freeze"])
        self.click("Roll back", "#revisions")
        self.click("Roll back", "dialog")
        self.await_texts("#revisions .label", ["3 back to 1", "2 freeze", "1 freeze"])
        self.assertEqual(server.feed("occupancy", "office"), original)
        self.assertEqual(self.browser.errors(), [])

    def test_the_live_scan_is_coloured_by_its_fit(self) -> None:
        server = self.start()
        self.frozen_office(server)
        server.play("office", [server.office("--later")], speed=4)
        self.browser.open(server.url)
        self.click("robot", "#sessions")

        def shares() -> int:
            return int(self.details().get("Scan on walls", "-1%")[:-1])

        eventually(lambda: shares() >= 95 and self.browser.patch("fleet", FITS))
        # It passes the new pallets.
        eventually(lambda: 0 <= shares() < 85 and self.browser.patch("fleet", MISFITS))
        self.assertEqual(self.browser.errors(), [])

    def test_a_dragged_area_is_erased(self) -> None:
        server = self.start()
        self.frozen_office(server)
        self.browser.open(server.url)
        before = self.await_patch("site", "#1e2735")
        self.click("Select an area")
        drag = ActionChains(self.browser.driver).move_to_element(self.browser.find("#map"))
        drag.move_by_offset(0, -250).click_and_hold().move_by_offset(330, 500).release().perform()
        self.click("Erase", "dialog")
        eventually(lambda: self.await_patch("site", "#1e2735").right < 10)
        self.assertAlmostEqual(self.await_patch("site", "#1e2735").left, before.left, delta=2)

    def test_only_an_admin_is_offered_changes_and_each_is_logged(self) -> None:
        server = self.start(boss=["--role", "admin"], guest=["--role", "viewer"])
        server.run("maps", "create", "yard", "--token", server.tokens["boss"])
        self.browser.open(server.url.replace("//", f"//a:{server.tokens['guest']}@"))
        self.await_texts("#summary", ["Learning, not published yet"])
        self.assertFalse(self.browser.find("#publish").is_displayed())

        self.browser.driver.execute_cdp_cmd("Network.enable", {})
        self.addCleanup(self.set_headers, {})
        password = base64.b64encode(f"a:{server.tokens['boss']}".encode()).decode()
        self.set_headers({"Authorization": f"Basic {password}"})
        self.browser.open(server.url)
        self.click("Publish and freeze")
        self.click("Freeze", "dialog")
        eventually(lambda: '"token":"boss","call":"FreezeMap"' in server.log.read_text())

    def set_headers(self, headers: dict[str, str]) -> None:
        self.browser.driver.execute_cdp_cmd("Network.setExtraHTTPHeaders", {"headers": headers})

    def test_another_sites_page_cannot_make_a_change(self) -> None:
        server, other = self.start(), self.start()
        server.run("maps", "create", "yard")
        # This page has no policy that would stop its requests before they are sent.
        self.browser.open(other.url + "livez")
        self.browser.driver.execute_async_script(
            """const [url, done] = arguments;
            Promise.allSettled([
              fetch(url, {method: "POST", mode: "no-cors", credentials: "include"}),
              fetch(url, {method: "POST", headers: {"X-Driftless-Action": "freeze"}}),
              fetch(url, {mode: "no-cors"}),
            ]).then(() => done());""",
            server.url + "actions/freeze?map=yard",
        )
        self.assertIn("403", " ".join(self.browser.errors()))
        self.assertFalse(server.feed("maps")[0]["frozen"])


class PhoneTest(ConsoleCase):
    SCREEN = (390, 760)

    def touch(self, kind: str, *points: tuple[float, float]) -> None:
        event = {"type": kind, "touchPoints": [{"x": x, "y": y} for x, y in points]}
        self.browser.driver.execute_cdp_cmd("Input.dispatchTouchEvent", event)

    def test_a_finger_gives_a_vehicle_its_pose(self) -> None:
        server = self.start()
        server.replay("yard", [server.vehicle("surveyor", start=(0, 0), seconds=1)])
        server.run("maps", "freeze", "yard")
        server.play("yard", [server.vehicle("beacon", (10, 20)), server.vehicle("tug", None)])
        self.browser.open(server.url)
        self.await_texts("#sessions .state", ["local", "tracking"])
        for part in map(self.browser.find, ["html", "aside"]):
            self.assertEqual(part.get_property("scrollWidth"), part.get_property("clientWidth"))

        self.click("tug")
        self.click("Give a pose")
        # The only placed vehicle is in the middle, at 64 pixels to the metre.
        box = self.browser.find("#map").rect
        x, y = box["width"] / 2 - 64, box["height"] / 2 + 32
        self.touch("touchStart", (x, y))
        for step in range(1, 4):
            self.touch("touchMove", (x, y - 20 * step))
        self.touch("touchEnd")
        pose = eventually(lambda: server.feed("poses", "yard")[-1].get("pose"))
        self.assertAlmostEqual(pose["x"], 9, delta=0.05)
        self.assertAlmostEqual(pose["y"], 19.5, delta=0.05)
        self.assertAlmostEqual(pose["yaw"], math.pi / 2, delta=0.05)
        self.assertEqual(self.browser.errors(), [])
