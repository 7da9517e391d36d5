"""What the HTTP port serves, read without a browser."""

import base64
import math
import struct
import unittest
import zlib
from pathlib import Path

from programs import Server, eventually

Point = tuple[float, float]
FEEDS = ["sessions", "poses", "graph", "occupancy", "roads", "landmarks", "revisions", "changes"]


def points_of(flat: list[float]) -> list[Point]:
    return list(zip(flat[::2], flat[1::2]))


def positions_in(tum: Path) -> list[Point]:
    rows = [line.split() for line in tum.read_text().splitlines() if line[0] != "#"]
    return [(float(row[1]), float(row[2])) for row in rows]


def farthest(points: list[Point], others: list[Point]) -> float:
    return max(min(math.dist(point, other) for other in others) for point in points)


def alphas_of(png: bytes) -> list[list[int]]:
    """The opacity of each pixel of an unfiltered PNG with a palette."""
    chunks: dict[bytes, bytes] = {}
    at = 8
    while at < len(png):
        size, kind = struct.unpack_from(">I4s", png, at)
        chunks[kind] = chunks.get(kind, b"") + png[at + 8 : at + 8 + size]
        at += size + 12
    width = struct.unpack_from(">I", chunks[b"IHDR"])[0]
    rows = zlib.decompress(chunks[b"IDAT"]).translate(chunks[b"tRNS"].ljust(256, b"\xff"))
    return [list(rows[start + 1 : start + 1 + width]) for start in range(0, len(rows), width + 1)]


class TownTest(unittest.TestCase):
    server: Server

    @classmethod
    def setUpClass(cls) -> None:
        cls.server = Server()
        cls.addClassCleanup(cls.server.close)
        cls.server.replay("town", cls.server.town())

    def test_corrected_paths_lie_on_the_truth_and_raw_ones_keep_the_odometrys_shape(self) -> None:
        names = {s["id"]: s["vehicle"] for s in self.server.feed("sessions", "town")}
        paths = self.server.feed("graph", "town")["paths"]
        self.assertEqual([names[path["session"]] for path in paths], ["shuttle", "sweeper", "van"])
        town = self.server.folder / "town"
        for path in paths:
            name = names[path["session"]]
            corrected, raw = points_of(path["corrected"]), points_of(path["raw"])
            self.assertLess(farthest(corrected, positions_in(town / f"truth/{name}.tum")), 2)
            self.assertEqual(raw[0], corrected[0])
        # The sweeper has no scans to match, so its raw path is its odometry.
        raw = points_of(paths[1]["raw"])
        odometry = positions_in(town / "recordings/sweeper/poses.tum")
        reported = math.dist(odometry[0], odometry[-1])
        self.assertAlmostEqual(math.dist(raw[0], raw[-1]), reported, delta=1)
        self.assertGreater(math.dist(raw[-1], paths[1]["corrected"][-2:]), 3)

    def test_sightings_begin_at_the_mast_and_closures_are_where_paths_meet(self) -> None:
        graph = self.server.feed("graph", "town")
        ends = points_of(graph["sightings"])
        self.assertGreater(len(ends), 10)
        for link in zip(ends[::2], ends[1::2]):
            self.assertLess(farthest([(185, 60)], list(link)), 0.5)
        closures = points_of(graph["closures"])
        self.assertGreater(len(closures), 10)
        # Only the van passes this corner, and only once.
        self.assertGreater(farthest([(180, 120)], closures), 20)

    def test_the_occupancy_image_has_north_up(self) -> None:
        # A scanner at the origin, with a wall 2 m to its right and one 8 m to its left.
        ranges = " ".join(["2"] * 90 + ["8"] * 90)
        log = self.server.folder / "room.clf"
        log.write_text("".join(f"FLASER 180 {ranges} 0 0 0 0 0 0 {t} a {t}\n" for t in range(9)))
        self.server.replay("room", [log])
        grid = self.server.feed("occupancy", "room")
        rows = alphas_of(base64.b64decode(grid["png"]))

        def is_known(x: float, y: float) -> bool:
            row = int((y - grid["y"]) / grid["cellSize"])
            return rows[-1 - row][int((x - grid["x"]) / grid["cellSize"])] > 0

        self.assertTrue(is_known(6, 1))
        self.assertFalse(is_known(6, -1))

    def test_learned_landmarks_are_the_towns_poles(self) -> None:
        table = (self.server.folder / "town/truth/poles.csv").read_text().splitlines()[1:]
        poles = [(float(row.split(",")[0]), float(row.split(",")[1])) for row in table]
        landmarks = points_of(self.server.feed("landmarks", "town")["points"])
        self.assertGreater(len(landmarks), 10)
        self.assertLess(farthest(landmarks, poles), 2)

    def test_every_answer_carries_the_policy(self) -> None:
        for path in ["", "main.js", "leaflet.min.js", "api/maps", "nothing"]:
            policy = self.server.get(path).headers["Content-Security-Policy"]
            self.assertIn("default-src 'none'", policy)
            self.assertNotIn("unsafe", policy)

    def test_a_bad_request_is_told_its_cause(self) -> None:
        for path, code, cause in [
            ("missing.js", 404, b"no such page"),
            ("api/weather?map=town", 404, b"no such feed"),
            ("api/graph?map=village", 404, b"village"),
            ("api/poses?map=village", 404, b"village"),
            ("api/roads", 400, b"map"),
            ("api/sessions?map=%FF", 400, b"ASCII"),
        ]:
            reply = self.server.get(path)
            self.assertEqual(reply.code, code, path)
            self.assertIn(cause, reply.body)

    def test_polling_gives_its_watches_back(self) -> None:
        # More than a server allows at once.
        for _ in range(300):
            eventually(lambda: self.server.get("api/poses?map=town").code == 200)


class TokenTest(unittest.TestCase):
    def test_a_token_sees_only_its_own_maps(self) -> None:
        server = Server(
            admin=["--role", "admin"],
            guest=["--role", "viewer", "--map", "depot"],
            van=["--role", "vehicle"],
        )
        self.addCleanup(server.close)
        tokens = server.tokens
        for name in ["depot", "yard"]:
            server.run("maps", "create", name, "--token", tokens["admin"])
        guest = f"Bearer {tokens['guest']}"
        self.assertIn(b'"depot"', server.get("api/maps", guest).body)
        self.assertNotIn(b'"yard"', server.get("api/maps", guest).body)
        for feed in FEEDS:
            depot = f"api/{feed}?map=depot"
            self.assertEqual(server.get(depot, guest).code, 200, feed)
            self.assertEqual(server.get(f"api/{feed}?map=yard", guest).code, 403, feed)
            self.assertEqual(server.get(depot, f"Bearer {tokens['van']}").code, 403, feed)
            self.assertEqual(server.get(depot).code, 401, feed)


class ActionTest(unittest.TestCase):
    FREEZE = "actions/freeze?map=yard"
    OWN_PAGE = {"X-Driftless-Action": "freeze"}

    def test_a_change_needs_an_admin_and_the_viewers_own_page(self) -> None:
        server = Server(admin=["--role", "admin"], guest=["--role", "viewer"])
        self.addCleanup(server.close)
        server.run("maps", "create", "yard", "--token", server.tokens["admin"])
        admin, guest = ({"Authorization": f"Bearer {token}"} for token in server.tokens.values())
        own = admin | self.OWN_PAGE
        for method, headers, code in [
            ("POST", self.OWN_PAGE, 401),
            ("POST", guest | self.OWN_PAGE, 403),
            ("POST", admin, 403),
            ("GET", own, 403),
            ("OPTIONS", own, 405),
            ("POST", own | {"Sec-Fetch-Site": "same-site"}, 403),
            ("POST", own | {"Origin": "https://example.org"}, 403),
        ]:
            self.assertEqual(server.request(method, self.FREEZE, headers).code, code, headers)
        self.assertIn(b'"frozen":false', server.request("GET", "api/maps", admin).body)
        self.assertIn('"call refused","token":"guest","call":"FreezeMap"', server.log.read_text())

        for path, cause in [
            ("rollback?map=yard&revision=x", b"revision must be"),
            ("erase?map=yard&area=1,2,3", b"pairs"),
            ("hint?map=yard&session=1&pose=1,2", b"pose=X,Y,YAW"),
        ]:
            self.assertIn(cause, server.request("POST", f"actions/{path}", own).body)
        self.assertEqual(server.request("POST", self.FREEZE, own | {"Host": "maps.lan"}).code, 200)
        self.assertIn(b'"frozen":true', server.request("GET", "api/maps", admin).body)

    def test_without_tokens_a_change_is_not_taken_at_a_name(self) -> None:
        server = Server("--insecure")
        self.addCleanup(server.close)
        server.run("maps", "create", "yard")
        named = self.OWN_PAGE | {"Host": "example.org:7421", "Authorization": "Bearer any"}
        self.assertEqual(server.request("POST", self.FREEZE, named).code, 403)
        self.assertEqual(server.request("POST", self.FREEZE, self.OWN_PAGE).code, 200)
