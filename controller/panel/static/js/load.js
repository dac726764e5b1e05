// The load as it lies, in the order that the air meets it. A long row goes on in the next line.
// A stack has its bottom layer lowest.

import { chamber, isRunning, onChange } from "./chamber.js";
import { Dialog } from "./dialogs.js";
import { byId, element, fill, fromTemplate, keepList, remPx, setText } from "./dom.js";
import { fixed, words } from "./format.js";
import { addressOf } from "./navigation.js";

// The room for one position, in rem.
const LARGEST = 11;
const LARGE = 5.5; // from here up an ingot shows its rate
const MEDIUM = 2.4; // and from here up its position; below it, each line is numbered instead
const SMALLEST = 1.375;
const SMALLEST_UPRIGHT = 2.4; // a phone scrolls instead
const LINE_NUMBER = 2.25;
const LEAST_GIRTH = 0.75; // a thin ingot is drawn smaller, but stays readable

const bed = byId("bed");
const grid = byId("ingots");
let detailed; // the position that the dialog shows

const dialog = new Dialog("ingot-dialog", () => (location.hash = addressOf("trends", { ingot: detailed })));

// As the rate is shown, so that "70" is never called over a limit of 70.
export const isTooFast = (ingot) => ingot.limit_c_per_h != null && Math.round(ingot.rate_c_per_h) > ingot.limit_c_per_h;

// Between batches the probes are unplugged, which is no fault.
function kindOf(ingot, running) {
  if (!ingot || (!running && ingot.temperature_c == null)) return "vacant";
  if (isTooFast(ingot)) return "too-fast";
  if (!["Good", "NoProbe"].includes(ingot.probe)) return "faulty";
  if (ingot.released) return "released";
  return ingot.probe === "Good" ? "measured" : "estimated";
}

function noteOn(ingot, kind) {
  const rate = ingot?.rate_c_per_h == null ? "" : `${fixed(ingot.rate_c_per_h)} °C/h`;
  return { vacant: "", faulty: "Probe fault", released: "Released", "too-fast": `▲ ${rate}` }[kind] ?? rate;
}

// The positions of each layer, from the top. One that the load leaves out goes with the ingot before it.
function layersOf({ batch, ingots, readings_c }) {
  const positions = readings_c.map((_, index) => index + 1);
  if (!batch?.layers) return [positions];
  const last = Math.max(...Object.keys(batch.layers), ...ingots.map((ingot) => ingot.position));
  const layers = [[]];
  for (const position of positions.slice(0, last)) {
    if (batch.layers[position] > layers.length) layers.push([]);
    layers.at(-1).push(position);
  }
  return layers.reverse();
}

// The number of columns that gives each position the most room.
function layOut(layers) {
  const positions = Math.max(...layers.map((layer) => layer.length));
  const rem = remPx();
  const [width, height] = [bed.clientWidth / rem, bed.clientHeight / rem];
  const smallest = innerWidth < innerHeight ? SMALLEST_UPRIGHT : SMALLEST;
  const fitted = (room) => {
    let best = { size: smallest, columns: Math.min(Math.max(Math.floor(room / smallest), 1), positions) };
    for (let lines = 1; lines <= positions; lines++) {
      const columns = Math.ceil(positions / lines);
      const size = Math.min(room / columns, height / (lines * layers.length), LARGEST);
      if (size > best.size) best = { size, columns };
      if (lines === 1 && size >= MEDIUM) break; // one line is the truest picture
    }
    return best;
  };
  const { size, columns } = fitted(width).size >= MEDIUM ? fitted(width) : fitted(width - LINE_NUMBER);
  grid.className = size >= LARGE ? "large" : size >= MEDIUM ? "medium-sized" : "small";
  grid.style.setProperty("--cell", `${size}rem`);
  grid.style.setProperty("--columns", columns);
  const lines = layers.reduce((sum, layer) => sum + Math.ceil(layer.length / columns), 0);
  bed.style.setProperty("--least-height", `${lines * smallest}rem`);
  const drawn = lines > layers.length ? `, drawn in ${lines} lines` : "";
  setText(byId("wrapped"), layers.length > 1 ? `${layers.length} layers${drawn}` : drawn && `One row${drawn}`);
  return columns;
}

function makePlace({ position, lineStart }) {
  if (lineStart) return element("span", { className: "line-start" }, `${position} ›`);
  const node = fromTemplate("ingot-template");
  node.onclick = () => {
    detailed = position;
    if (showDetail(chamber.status)) dialog.open();
  };
  return node;
}

function showLoad(status) {
  if (!status || !bed.clientWidth) return;
  const ingots = new Map(status.ingots.map((ingot) => [ingot.position, ingot]));
  const diameters = status.batch?.diameters_m ?? {};
  const thickest = Math.max(...Object.values(diameters));
  const limiting = status.state === "Cooling" && status.mode === "Auto" ? status.limiting_position : null;
  const layers = layersOf(status);
  const columns = layOut(layers);
  const places = layers.flatMap((layer) =>
    layer.flatMap((position, index) =>
      index % columns ? [{ position }] : [{ position, lineStart: true }, { position, first: true }],
    ),
  );
  const keyOf = ({ position, lineStart }) => (lineStart ? `line ${position}` : position);
  keepList(grid, places, keyOf, makePlace, (node, { position, lineStart, first }) => {
    if (lineStart) return;
    const ingot = ingots.get(position);
    const kind = kindOf(ingot, isRunning(status));
    const temperature = kind === "vacant" ? "" : fixed(ingot.temperature_c);
    node.className = `ingot ${kind}${position === limiting ? " limiting" : ""}`;
    node.classList.toggle("first", Boolean(first));
    node.classList.toggle("slab", Boolean(status.batch?.slabs.includes(position)));
    node.ariaLabel = `Position ${position}: ${kind.replace("-", " ")} ${temperature}`;
    node.style.setProperty("--girth", Math.max(diameters[position] / thickest || 1, LEAST_GIRTH));
    fill(node, { position, temperature, note: noteOn(ingot, kind) });
  });
  const air = (value) => (value == null ? "" : ` ${fixed(value)} °C`);
  fill(byId("airflow"), { inlet: `Air in${air(status.air.inlet_c)}`, outlet: `Air out${air(status.air.outlet_c)}` });
}

function showDetail({ ingots, readings_c }) {
  const ingot = ingots.find(({ position }) => position === detailed);
  if (!ingot) return false;
  const good = ingot.probe === "Good";
  fill(dialog.node, {
    title: `Ingot ${detailed}`,
    temperature: `${fixed(ingot.temperature_c, 1)} °C${good ? "" : ", estimated"}`,
    rate: `${fixed(ingot.rate_c_per_h, 1)} °C/h`,
    limit: ingot.limit_c_per_h ? `${ingot.limit_c_per_h} °C/h` : ingot.released ? "None: it is released" : "None",
    probe: good ? `Reads ${fixed(readings_c[detailed - 1], 1)} °C` : ingot.basis === "survey" ? "None: it goes by the survey" : words(ingot.probe),
  });
  return true;
}

new ResizeObserver(() => requestAnimationFrame(() => showLoad(chamber.status))).observe(bed);

onChange(({ status }) => {
  showLoad(status);
  if (dialog.isOpen && !showDetail(status)) dialog.close();
});
