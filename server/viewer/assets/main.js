// Joins the feeds, the stage and the panel. The address names the map, as in /#depot.

import { Admin } from "./admin.js";
import { read } from "./api.js";
import { find, setText } from "./dom.js";
import { LiveMap, boxAround } from "./live_map.js";
import { Panel } from "./panel.js";
import { Poller } from "./poller.js";
import { showDetails } from "./session_details.js";
import { SessionList } from "./session_list.js";
import { Stage } from "./stage.js";

const MAPS_MS = 1000;

/** @type {import("./api.js").MapInfo[]} */
let maps = [];
/** @type {LiveMap | null} */
let shown = null;

const poller = new Poller(showNotice);
const stage = new Stage(select);
const admin = new Admin(stage);
const sessionList = new SessionList((id) => select(id === stage.selected ? null : id), showSessions);
const panel = new Panel({
  onMap: (name) => (location.hash = name),
  onLevel: (level) => {
    if (shown) shown.level = level;
    showSessions();
  },
  onPlace: ({ area }) => {
    const box = boxAround([area]);
    if (box) stage.lookAt(box);
    admin.offerArea(area);
  },
  onRollBack: (revision) => admin.offerRollBack(revision),
});

/** @param {number | null} id */
function select(id) {
  stage.follow(id);
  showSessions();
  if (id !== null) find("#selection", HTMLElement).scrollIntoView({ block: "nearest" });
}

function showSessions() {
  const sessions = [...(shown?.tracks.values() ?? [])].map((track) => track.session);
  const track = stage.selected === null ? undefined : shown?.tracks.get(stage.selected);
  // A lost vehicle's level may be wrong, and the operator may be about to choose another.
  if (track?.session.state === "tracking" && shown?.isOnAnotherLevel(track.session)) {
    shown.level = track.session.level;
  }
  shown?.watch(stage.selected);
  panel.showLevels(shown);
  sessionList.show(sessions, stage.selected);
  showDetails(track, shown?.laidScan?.share);
  admin.show(shown?.info, track?.session, shown?.level ?? 0);
}

function describeTrouble() {
  if (poller.failure) return `Not up to date: ${poller.failure}.`;
  if (shown) return shown.problem && `Map ${shown.info.name}: ${shown.problem}.`;
  if (location.hash.length > 1) return `There is no map named ${location.hash.slice(1)} yet.`;
  return "There are no maps yet. One appears when a vehicle connects.";
}

function showNotice() {
  setText(find("#notice", HTMLElement), describeTrouble());
}

/** @param {import("./live_map.js").Change} change */
function onChange(change) {
  if (change === "sessions") {
    showSessions();
    stage.repaintFleet();
  } else {
    showNotice();
    panel.showUpkeep(shown);
    stage.repaint();
  }
}

// Without a name in the address: the map that is shown already, or else the busiest.
function chooseMap() {
  const name = location.hash.slice(1) || shown?.info.name;
  const info = name
    ? maps.find((map) => map.name === name)
    : [...maps].sort((a, b) => b.openSessions - a.openSessions)[0];
  if (shown && info?.name === shown.info.name) {
    shown.info = info;
  } else if (shown || info) {
    shown?.close();
    shown = info ? new LiveMap(info, onChange) : null;
    document.title = info ? `${info.name} · Driftless` : "Driftless";
    stage.show(shown);
    showSessions();
  }
  panel.showMaps(maps, info);
  panel.showUpkeep(shown);
  showNotice();
}

function chooseLayers() {
  const boxes = [...find("#layers", HTMLElement).querySelectorAll("input")];
  stage.showLayers(new Set(boxes.filter((box) => box.checked).map((box) => box.name)));
}

window.addEventListener("hashchange", chooseMap);
find("#layers", HTMLElement).addEventListener("change", chooseLayers);
find("#fit", HTMLElement).addEventListener("click", () => {
  stage.fit();
  showSessions();
});
chooseLayers();
poller.repeat(async () => {
  maps = await read("maps");
  chooseMap();
}, MAPS_MS);
