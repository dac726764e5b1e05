// The page of signals and links, for commissioning and for finding a fault.

import { get, newestOnly } from "./api.js";
import { byId, cell, element, setText, tag } from "./dom.js";
import { UNKNOWN, fixed, quantity } from "./format.js";
import { whileOpen } from "./navigation.js";
import { say } from "./wording.js";

const RELOAD_MS = 1000;
const BITS = {
  run: [say("Stop"), say("Run")],
  ours: [say("Another control"), say("This controller")],
  running: [say("Stopped"), say("Running")],
  trip: [say("Healthy"), say("Tripped")],
};
const PROTOCOLS = {
  "modbus-tcp": "Modbus TCP",
  "modbus-rtu": "Modbus RTU",
  "modbus-rtu-tcp": say("Modbus RTU over TCP"),
  opcua: "OPC UA",
};

function valueOf({ value, unit }) {
  if (value == null) return UNKNOWN;
  if (unit === "trip" && value) return tag("high", BITS.trip[1]);
  return BITS[unit]?.[value] ?? quantity(value, unit, 2);
}

function qualityOf({ quality }) {
  if (quality === "Bad") return tag("medium", say("Bad"));
  if (quality === "Unknown") return tag("low", say("Unknown"));
  return quality ? say("Good") : say("Output");
}

// A phone shows no heads of columns, so a cell that needs one carries its own.
function labelled(label, className, content) {
  const made = cell(className, content);
  made.dataset.label = label;
  return made;
}

function signalRow(signal) {
  const age = signal.age_s ? say("Last good value: {seconds} s ago.", { seconds: fixed(signal.age_s) }) : "";
  return element(
    "tr",
    {},
    cell("name", signal.title),
    cell("short", qualityOf(signal)),
    cell("short", element("b", {}, valueOf(signal))),
    labelled(say("Raw value"), "short", signal.raw ?? UNKNOWN),
    labelled(say("Device"), "name", signal.device),
    labelled(say("Address"), "text address", signal.place),
    cell("text cause", `${signal.cause} ${age}`.trim()),
  );
}

const linkRow = ({ device, protocol, up, cause }) =>
  element(
    "tr",
    {},
    cell("name", device),
    cell("name", PROTOCOLS[protocol] ?? protocol),
    cell("short", up == null ? say("Not used") : up ? say("Up") : tag("high", say("Down"))),
    cell("text cause", cause),
  );

function show({ signals, links, scan }) {
  byId("signals").classList.remove("stale");
  byId("signal-rows").replaceChildren(...signals.map(signalRow));
  byId("link-rows").replaceChildren(...links.map(linkRow));
  const times = { took: fixed(1000 * scan.scan_time_s, 1), late: fixed(1000 * scan.lateness_s, 1) };
  const figures = [
    say("Scan {scans}, one every {period} s.", { scans: scan.scans, period: fixed(scan.period_s, 2) }),
    say("It took {took} ms, and began {late} ms late.", times),
    say("Overruns: {overruns}.", scan),
    scan.database_backlog == null ? "" : say("Scans not yet in InfluxDB: {database_backlog}.", scan),
  ];
  setText(byId("scan-figures"), figures.join(" "));
}

function showProblem(problem) {
  byId("signals").classList.add("stale");
  setText(byId("scan-figures"), problem);
}

whileOpen(
  "signals",
  RELOAD_MS,
  newestOnly(() => get("api/signals"), show, showProblem),
);
