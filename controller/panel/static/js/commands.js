// The overview's command buttons, with the dialogs for Abort and for Reset.

import { chamber, isRunning, onChange } from "./chamber.js";
import { Dialog, showAnswer } from "./dialogs.js";
import { byId, fill, setText } from "./dom.js";
import { quantity } from "./format.js";
import { withLogin } from "./login.js";
import { openManual } from "./manual.js";
import { give, press } from "./sending.js";
import { openStartForm } from "./start.js";
import { say } from "./wording.js";

const MENDED_BY_RESET = ["DriveFault", "FanFailed", "DamperFault"];

const hasEnded = ({ state }) => ["Complete", "Aborted"].includes(state);
const hasFault = ({ tripped, alarms }) =>
  tripped.length > 0 || alarms.some(({ name, active }) => active && MENDED_BY_RESET.includes(name));
const needsBatch = (status) => (isRunning(status) ? "" : say("No batch runs"));
const needsFans = (status) => (status.watching ? say("Only watching") : needsBatch(status));

// Why a button is greyed, or nothing if it is not.
const HINDRANCES = {
  start: (status) => (isRunning(status) ? say("A batch runs") : status.state === "Aborted" ? say("Reset first") : ""),
  hold: (status) => needsFans(status) || (status.state === "Held" ? say("Already held") : ""),
  resume: (status) => needsBatch(status) || (status.state === "Held" ? "" : say("Not held")),
  reset: (status) => (hasEnded(status) || hasFault(status) ? "" : say("Nothing to reset")),
  manual: needsFans,
  abort: needsBatch,
};

let batchToAbort;
const abortDialog = new Dialog("abort-dialog", () => give("Abort"));
const resetDialog = new Dialog("reset-dialog", () => give("Reset"));

function openAbort() {
  batchToAbort = chamber.status.batch?.id;
  fill(abortDialog.node, { title: say("Abort batch {id}?", { id: batchToAbort }) });
  abortDialog.open();
}

// What speaks of a hot load, if anything does. After Abort, an ingot that no probe reads may be hot.
function heatOf({ state, batch, ingots }) {
  const readings = new Map(ingots.map((ingot) => [ingot.position, ingot.temperature_c]));
  const hottest = Math.max(...[...readings.values()].map((reading) => reading ?? -Infinity));
  if (hottest > batch.recipe.discharge_c)
    return say("A probe still reads {temperature}.", { temperature: quantity(hottest, "°C", 0) });
  const unseen = Object.keys(batch.diameters_m).some((position) => readings.get(+position) == null);
  return state === "Aborted" && unseen ? say("Some ingots are not measured, and may still be hot.") : "";
}

function reset() {
  const heat = hasEnded(chamber.status) && chamber.status.batch && heatOf(chamber.status);
  if (!heat) return press("Reset");
  fill(resetDialog.node, { heat });
  withLogin(() => resetDialog.open());
}

byId("start").onclick = () => withLogin(openStartForm);
byId("hold").onclick = () => press("Hold");
byId("resume").onclick = () => press("Resume");
byId("reset").onclick = reset;
byId("manual").onclick = () => withLogin(openManual, "engineer");
byId("abort").onclick = () => withLogin(openAbort);

// A touch screen shows no tooltip, and a greyed button gets no click.
addEventListener("pointerup", ({ target }) => {
  const greyed = target.closest?.("[data-command]:disabled");
  if (greyed) showAnswer(greyed.title);
});

onChange(({ link, status }) => {
  for (const button of document.querySelectorAll("[data-command]")) {
    const why = link === "live" ? (HINDRANCES[button.id]?.(status) ?? "") : say("Values not live");
    Object.assign(button, { disabled: Boolean(why), title: why });
    if (button.id in HINDRANCES) setText(button.querySelector("small"), why);
  }
  if (!status) return;
  if (!isRunning(status) || status.batch.id !== batchToAbort) abortDialog.close();
  if (!hasEnded(status)) resetDialog.close();
});
