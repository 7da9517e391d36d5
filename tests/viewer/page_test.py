"""The page in a browser, against a real server with live vehicles."""

from browser import Patch
from page_case import PageCase
from programs import eventually
from selenium.webdriver import ActionChains
from selenium.webdriver.support.select import Select

# Those of palette.js: the sessions' by number, and then the layers'.
FIRST, SECOND = "#4cc2ff", "#ffa347"
LAYERS = {
    "occupancy": "#1e2735",
    "landmarks": "#f5e08a",
    "closures": "#5fd99a",
    "sightings": "#ff8ad8",
}
ROAD, LOST = "#5f7fae", "#ff7070"


class PageTest(PageCase):
    def test_each_layer_of_the_town_is_drawn_until_it_is_turned_off(self) -> None:
        server = self.start()
        server.replay("town", server.town())
        self.browser.open(server.url)
        self.await_texts("#ended .name", ["van", "sweeper", "shuttle", "mast"])
        for date in self.browser.texts("#ended time"):
            self.assertRegex(date, r"^\d{4}-\d\d-\d\d \d\d:\d\d$")
        self.assertFalse(self.browser.find("#ended-fold").get_property("open"))
        self.await_texts(".state", ["ended"] * 4)
        for layer, colour in LAYERS.items():
            self.await_patch("site", colour)
            self.toggle(layer)
            eventually(lambda c=colour: not self.browser.patch("site", c))
        # What remains of the shuttle's colour is its raw path.
        both = self.await_patch("site", SECOND).pixels
        self.toggle("corrected")
        eventually(lambda: self.await_patch("site", SECOND).pixels < both / 2)
        self.toggle("raw")
        eventually(lambda: not self.browser.patch("site", SECOND))
        self.assertEqual(self.browser.errors(), [])

    def test_one_level_is_shown_at_a_time(self) -> None:
        server = self.start()
        survey = server.folder / "poles.csv"
        survey.write_text("x,y,level\n0,0,0\n50,50,0\n0,0,2\n100,0,2\n")
        server.run("maps", "create", "park")
        server.run("maps", "upload", "park", "--landmarks", survey)
        self.browser.open(server.url)
        self.await_texts("#levels option", ["Level 0", "Level 2"])
        self.assertGreater(self.await_patch("site", LAYERS["landmarks"]).top, 100)
        Select(self.browser.find("#levels")).select_by_value("2")
        eventually(lambda: self.await_patch("site", LAYERS["landmarks"]).top < 20)
        self.assertEqual(self.browser.errors(), [])

    def test_maps_appear_and_can_be_picked_panned_and_zoomed(self) -> None:
        server = self.start()
        self.browser.open(server.url)
        eventually(lambda: "no maps" in self.browser.find("#notice").text)
        roads = server.folder / "roads.csv"
        roads.write_text('WKT,width\n"LINESTRING(500000 5500000,500000 5500100)",4\n')
        for name in ["depot", "street"]:
            server.run("maps", "create", name)
        server.run("maps", "upload", "street", "--roads", roads)
        self.await_texts("#maps option", ["depot", "street"])
        Select(self.browser.find("#maps")).select_by_value("street")
        road = self.await_patch("site", ROAD)
        self.assertTrue(self.browser.driver.current_url.endswith("#street"))
        self.assertAlmostEqual(road.left, -road.right, delta=3)
        self.assertGreater(road.top, 300)

        self.browser.find(".leaflet-control-zoom-out").click()
        eventually(lambda: 150 < self.await_patch("site", ROAD).top < 200)
        drag = ActionChains(self.browser.driver).click_and_hold(self.browser.find("#map"))
        drag.move_by_offset(10, 0).move_by_offset(90, 0).pause(0.2).release().perform()
        eventually(lambda: self.await_patch("site", ROAD).left > 60)
        self.browser.find("#fit").click()
        eventually(lambda: self.await_patch("site", ROAD).left < 0)
        self.assertEqual(self.browser.errors(), [])

        server.run("maps", "delete", "street")
        self.await_texts("#notice", ["There is no map named street yet."])
        eventually(lambda: not self.browser.patch("site", ROAD))
        server.close()
        eventually(lambda: "does not answer" in self.browser.find("#notice").text)

    def test_a_followed_vehicle_stays_in_the_middle_as_it_drives(self) -> None:
        server = self.start()
        parked = server.vehicle("a", start=(0, 0))
        replay = server.play("yard", [parked, server.vehicle("b", start=(0, 8), speed=2)])
        self.browser.open(server.url)
        self.await_texts(".state", ["tracking"] * 2)
        self.toggle("corrected")
        self.toggle("ellipses")
        self.browser.find("#sessions li:nth-child(2) button").click()
        positions = set()

        def is_centred_at_a_third_place() -> bool:
            # The patch is the marker and the frame of its label, which is above it to the right.
            patch = self.await_patch("fleet", SECOND)
            if -14 < patch.left < -4 and -14 < patch.bottom < -4:
                positions.add(self.browser.texts("#details dd")[2])
            return len(positions) >= 3

        eventually(is_centred_at_a_third_place)
        self.assertEqual(self.browser.texts("#details dd")[:2], ["b", "2"])
        server.run("sessions", "end", "yard", "2")
        eventually(lambda: self.browser.texts(".state")[-1] == "ended")
        replay.kill()
        self.assertEqual(self.browser.errors(), [])

    def test_the_raw_path_is_the_odometry_that_fixes_overrule(self) -> None:
        server = self.start()
        # It drives along x, and its odometry says that it bears left.
        recording = server.vehicle("a", start=None, speed=2, turn_rate=0.003)
        fixes = [f"{t},{2 * t},0,0.05,0,0.01\n" for t in range(600)]
        (recording / "fixes.csv").write_text("time,x,y,sigma,yaw,sigma_yaw\n" + "".join(fixes))
        server.play("yard", [recording], speed=4)
        self.browser.open(server.url)
        self.await_texts(".state", ["tracking"])
        self.toggle("corrected")
        eventually(lambda: self.await_patch("site", FIRST).top > 20)
        self.toggle("corrected")
        self.toggle("raw")
        eventually(lambda: self.await_patch("site", FIRST).top < 8)

    def test_an_ellipse_has_the_size_and_direction_of_the_covariance(self) -> None:
        server = self.start()
        server.play("yard", [server.vehicle("a", start=(0, 0), covariance="1,0,4")])
        self.browser.open(server.url)
        # 95% lies within 2.448 sigmas. A lone vehicle is shown at 64 pixels to the metre.
        self.await_texts(".sigma", ["±4.90 m"])
        patch = self.await_patch("fleet", FIRST)
        self.assertAlmostEqual(patch.right, 2.448 * 64, delta=3)
        self.assertAlmostEqual(patch.top, 2 * 2.448 * 64, delta=3)

    def test_states_are_shown_and_names_stay_text(self) -> None:
        server = self.start()
        name = "<img src=x alt='a&amp;b'>"
        recordings = [
            server.vehicle(name, start=(0, 0)),
            server.vehicle("unplaced", start=None),
            server.vehicle("vague", start=(5, 0), covariance="9,0,9"),
        ]
        server.run("maps", "create", "yard", "--lost-sigma", "2")
        server.play("yard", recordings)
        self.browser.open(server.url)
        self.await_texts(".name", ["vague", "unplaced", name])
        self.await_texts(".state", ["lost", "local", "tracking"])
        self.await_patch("fleet", LOST)
        self.assertIsNone(self.browser.patch("fleet", SECOND))
        # The two that are placed lie either side of the middle.
        click = ActionChains(self.browser.driver).move_to_element(self.browser.find("#map"))
        click.move_by_offset(-160, 0).click().perform()
        eventually(lambda: self.browser.texts("#details dd")[:1] == [name])
        self.assertEqual(len(self.browser.texts("img")), 1)
        self.assertEqual(self.browser.errors(), [])

    def test_a_hundred_vehicles_move_without_adding_to_the_page(self) -> None:
        server = self.start()
        server.play("fleet", server.crowd(100))
        self.browser.open(server.url)
        self.await_texts(".state", ["tracking"] * 100)
        self.browser.driver.execute_script(
            "window.added = 0;"
            "new MutationObserver((changes) => changes.forEach(({addedNodes}) =>"
            "  addedNodes.forEach((node) => window.added += node instanceof Element)"
            ")).observe(document.getElementById('sessions'), {childList: true, subtree: true});"
        )
        seen: set[Patch] = set()
        eventually(lambda: seen.add(self.await_patch("fleet", SECOND)) or len(seen) >= 5)
        self.assertEqual(self.browser.driver.execute_script("return window.added"), 0)
        self.assertEqual(self.browser.errors(), [])

    def test_the_token_is_the_password(self) -> None:
        server = self.start(admin=["--role", "admin"], guest=["--role", "viewer", "--map", "yard"])
        for name in ["depot", "yard"]:
            server.run("maps", "create", name, "--token", server.tokens["admin"])
        self.browser.open(server.url.replace("//", f"//guest:{server.tokens['guest']}@"))
        self.await_texts("#maps option", ["yard"])
        self.await_texts("#session-count", ["0 open"])
        self.assertEqual(self.browser.errors(), [])
