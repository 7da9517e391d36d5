// The map on the screen. Leaflet pans and zooms, and two canvases are painted to match: the site
// when it or the view has changed, and the fleet for as long as anything moves.

import { find, setText } from "./dom.js";
import { drawFleet } from "./draw_fleet.js";
import { drawSite } from "./draw_site.js";
import { drawScan, drawSketch } from "./draw_upkeep.js";
import { Surface } from "./surface.js";

/** @type {typeof import("leaflet")} */
const leaflet = Reflect.get(window, "L");

// At zoom z, a metre is 2^z pixels.
const MIN_ZOOM = -10;
const MAX_ZOOM = 10;
const MAX_FIT_ZOOM = 6;
const FIT_MARGIN_PIXELS = 16;
const CLICK_PIXELS = 16;

export class Stage {
  /** @type {import("./live_map.js").LiveMap | null} */
  #map = null;
  /** @type {Set<string>} */
  #layers = new Set();
  /** @type {number | null} */
  #selected = null;
  /**
   * Who moves the view: it holds the whole map, follows the selected session, or is the user's.
   * @type {"fit" | "follow" | "free"}
   */
  #camera = "fit";
  #site = new Surface(find("#site", HTMLCanvasElement));
  #fleet = new Surface(find("#fleet", HTMLCanvasElement));
  /** @type {import("./draw_fleet.js").Marker[]} */
  #markers = [];
  /** @type {import("./drag_tool.js").Sketch | null} */
  #sketch = null;
  #siteStale = true;
  #frameAsked = false;
  #steering = false;
  #leaflet = leaflet.map("map", {
    crs: leaflet.CRS.Simple,
    center: [0, 0],
    zoom: 2,
    minZoom: MIN_ZOOM,
    maxZoom: MAX_ZOOM,
    zoomSnap: 0,
    zoomAnimation: false,
    attributionControl: false,
  });

  /** @param {(id: number | null) => void} onClick Given the session under the pointer. */
  constructor(onClick) {
    leaflet.control.scale({ imperial: false }).addTo(this.#leaflet);
    this.#leaflet.on("move zoom resize", () => this.repaint());
    this.#leaflet.on("dragstart", () => (this.#camera = "free"));
    this.#leaflet.on("keydown", (event) => {
      const { key } = /** @type {import("leaflet").LeafletKeyboardEvent} */ (event).originalEvent;
      if (key.startsWith("Arrow")) this.#camera = "free";
    });
    this.#leaflet.on("zoomstart", () => {
      if (!this.#steering && this.#camera === "fit") this.#camera = "free";
    });
    this.#leaflet.on("mousemove", (event) => {
      const { lng, lat } = /** @type {import("leaflet").LeafletMouseEvent} */ (event).latlng;
      setText(find("#cursor", HTMLElement), `x ${lng.toFixed(2)}, y ${lat.toFixed(2)}`);
    });
    this.#leaflet.on("click", (event) => {
      if (this.#sketch || !this.#leaflet.dragging.enabled()) return;
      const { containerPoint } = /** @type {import("leaflet").LeafletMouseEvent} */ (event);
      const [nearest] = this.#markers
        .map(({ session, left, top }) => ({ session, gap: containerPoint.distanceTo([left, top]) }))
        .sort((a, b) => a.gap - b.gap);
      onClick(nearest?.gap <= CLICK_PIXELS ? nearest.session.id : null);
    });
  }

  get selected() {
    return this.#selected;
  }

  /** Pixels to the metre. */
  get scale() {
    return 2 ** this.#leaflet.getZoom();
  }

  /** @param {MouseEvent} event */
  pointAt(event) {
    const { lng: x, lat: y } = this.#leaflet.mouseEventToLatLng(event);
    return { x, y };
  }

  /** @param {boolean} held While it is, the view stays still and a drag does not pan it. */
  hold(held) {
    if (held) this.#camera = "free";
    this.#leaflet.dragging[held ? "disable" : "enable"]();
    this.#leaflet.getContainer().classList.toggle("held", held);
  }

  /** @param {import("./drag_tool.js").Sketch | null} sketch */
  showSketch(sketch) {
    this.#sketch = sketch;
    this.repaintFleet();
  }

  /** @param {[number, number, number, number]} box Its left, bottom, right and top. */
  lookAt(box) {
    this.#camera = "free";
    this.#fitBox(box);
  }

  /** @param {import("./live_map.js").LiveMap | null} map */
  show(map) {
    this.#map = map;
    this.fit();
  }

  /** @param {Set<string>} layers */
  showLayers(layers) {
    this.#layers = layers;
    this.repaint();
  }

  fit() {
    this.#selected = null;
    this.#camera = "fit";
    this.repaint();
  }

  /** @param {number | null} id */
  follow(id) {
    this.#selected = id;
    if (id !== null) this.#camera = "follow";
    this.repaint();
  }

  repaint() {
    this.#siteStale = true;
    this.repaintFleet();
  }

  repaintFleet() {
    if (!this.#frameAsked) requestAnimationFrame(() => this.#paint());
    this.#frameAsked = true;
  }

  #paint() {
    const now = performance.now();
    this.#steering = true;
    this.#steer(now);
    this.#steering = false;
    this.#frameAsked = false;

    const map = this.#map;
    const { lng: x, lat: y } = this.#leaflet.getCenter();
    const { x: width, y: height } = this.#leaflet.getSize();
    const view = { x, y, width, height, scale: this.scale };
    if (this.#siteStale) {
      this.#site.begin(view);
      if (map) drawSite(this.#site, map, this.#layers, this.#selected);
      this.#siteStale = false;
    }
    this.#fleet.begin(view);
    if (map?.laidScan && this.#layers.has("scan") && !this.#sketch?.pose) {
      drawScan(this.#fleet, map.laidScan);
    }
    this.#markers = map ? drawFleet(this.#fleet, map, this.#layers, this.#selected, now) : [];
    if (map && this.#sketch) drawSketch(this.#fleet, map, this.#sketch);
    if (map && [...map.tracks.values()].some((track) => track.isGliding(now))) this.repaintFleet();
  }

  /** @param {number} now */
  #steer(now) {
    if (this.#camera === "follow" && this.#selected !== null) {
      const pose = this.#map?.tracks.get(this.#selected)?.poseAt(now);
      if (!pose) return;
      const offset = this.#leaflet
        .latLngToContainerPoint([pose.y, pose.x])
        .subtract(this.#leaflet.getSize().divideBy(2).round());
      const gap = offset.distanceTo([0, 0]);
      // A pan shifts an element, which cannot go far.
      if (gap > this.#leaflet.getSize().x) {
        this.#leaflet.setView([pose.y, pose.x], this.#leaflet.getZoom(), { animate: false });
      } else if (gap > 0) {
        this.#leaflet.panBy(offset, { animate: false });
      }
    } else if (this.#camera === "fit" && this.#siteStale) {
      const extent = this.#map?.extent();
      if (extent) this.#fitBox(extent);
    }
  }

  /** @param {[number, number, number, number]} box */
  #fitBox([left, bottom, right, top]) {
    this.#leaflet.fitBounds(leaflet.latLngBounds([bottom, left], [top, right]), {
      animate: false,
      maxZoom: MAX_FIT_ZOOM,
      padding: [FIT_MARGIN_PIXELS, FIT_MARGIN_PIXELS],
    });
  }
}
