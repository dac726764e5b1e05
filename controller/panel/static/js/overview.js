// The overview's four tiles, the batch's heats and note, and the sentence on the fan.

import { isRunning, onChange } from "./chamber.js";
import { byId, fill, setText } from "./dom.js";
import { hasEquipment, isPulsed, showEquipment } from "./equipment.js";
import {
  UNKNOWN,
  VERDICTS,
  clockTime,
  converted,
  duration,
  fixed,
  ingotCount,
  otherDay,
  percent,
  quantity,
  words,
} from "./format.js";
import { isTooFast } from "./load.js";
import { say, symbol } from "./wording.js";

const LIMIT_AT = 0.8; // of the gauge's length, which leaves room to show an excess

function showTile(id, priority, texts) {
  byId(id).className = `card ${priority ?? ""}`;
  fill(byId(id), texts);
}

function showGauge(id, share, mark) {
  const gauge = byId(id).querySelector(".gauge");
  gauge.style.setProperty("--share", Math.min(Math.max(share, 0), 1));
  if (gauge.children[1]) gauge.children[1].hidden = !mark;
  if (mark) gauge.style.setProperty("--mark", mark);
}

const memoryOf = ({ survey_batches, from_memory }) =>
  survey_batches.length ? say("by the survey") : from_memory ? say("remembered") : "";

function showState({ state, batch, tripped }) {
  const load = batch ? [batch.alloy, ingotCount(Object.keys(batch.diameters_m).length), memoryOf(batch)] : [];
  const interlocks = tripped.join(", ").replaceAll("_", " ");
  showTile("state-tile", ["Held", "Aborted"].includes(state) ? "medium" : "", {
    value: words(state),
    batch: batch ? say("Batch {id}", { id: batch.id }) : say("No batch"),
    detail: interlocks ? say("Interlock: {names}", { names: interlocks }) : load.filter(Boolean).join(", "),
  });
}

function showParticulars({ batch }) {
  const texts = { heats: batch?.heats.join(", ") ?? "", note: batch?.note ?? "" };
  fill(byId("particulars"), texts);
  for (const each of byId("particulars").children) each.hidden = !each.lastElementChild.textContent;
  byId("particulars").hidden = !texts.heats && !texts.note;
}

function showVerdict({ verdict, elapsed_s }) {
  showTile("finish-tile", `worded ${VERDICTS[verdict]?.priority ?? ""}`, {
    label: say("Verdict"),
    value: VERDICTS[verdict]?.word ?? "…",
    unit: "",
    left: say("Took {time}", { time: duration(elapsed_s) }),
    detail: verdict ? say("The report is under Batches") : say("Not judged yet"),
  });
}

function showFinish(status) {
  const { batch, time_ms, time_left_s, time_to_critical_s, elapsed_s } = status;
  if (batch && !isRunning(status)) return showVerdict(status);
  const texts = {
    label: status.watching ? say("Would finish") : say("Finish"),
    value: UNKNOWN,
    unit: "",
    left: "",
    detail: batch ? say("Began {time} ago", { time: duration(elapsed_s) }) : "",
  };
  if (status.state === "Held") texts.left = say("Waiting for Resume");
  else if (batch && time_left_s == null) texts.left = say("Not known yet");
  else if (batch) {
    const endMs = time_ms + 1000 * time_left_s;
    Object.assign(texts, {
      value: clockTime(endMs),
      unit: otherDay(endMs, time_ms),
      left: say("In {time}", { time: duration(time_left_s) }),
    });
    if (time_to_critical_s > 0)
      texts.detail = say("Below {temperature} at {time}", {
        temperature: quantity(batch.recipe.critical_c, "°C"),
        time: clockTime(time_ms + 1000 * time_to_critical_s),
      });
  }
  showTile("finish-tile", "", texts);
}

// Of those that have a limit, the one nearest to it. With none, the one that cools fastest.
function fastestOf(ingots) {
  const known = ingots.filter((ingot) => ingot.rate_c_per_h != null);
  const guarded = known.filter((ingot) => ingot.limit_c_per_h);
  const pace = (ingot) => ingot.rate_c_per_h / (ingot.limit_c_per_h ?? 1);
  return (guarded.length ? guarded : known).sort((a, b) => pace(b) - pace(a))[0];
}

function againstLimit(ingot) {
  if (!ingot.limit_c_per_h) return say("Ingot {position}, no limit now", ingot);
  const values = { position: ingot.position, limit: quantity(ingot.limit_c_per_h, "°C/h") };
  return isTooFast(ingot)
    ? say("Ingot {position}, OVER its {limit}", values)
    : say("Ingot {position}, limit {limit}", values);
}

function showFastest(status) {
  const ingot = isRunning(status) ? fastestOf(status.ingots) : null;
  const limit = ingot?.limit_c_per_h;
  showTile("rate-tile", ingot && isTooFast(ingot) ? "high" : "", {
    value: fixed(converted(ingot?.rate_c_per_h, "°C/h")),
    unit: ingot ? symbol("°C/h") : "",
    detail: ingot ? againstLimit(ingot) : "",
  });
  showGauge("rate-tile", limit ? (LIMIT_AT * ingot.rate_c_per_h) / limit : 0, limit && LIMIT_AT);
}

function airDetail(air) {
  if (air.pulse_s > 0) return say("In pulses");
  if (isPulsed(air)) return say("Waiting to start");
  const running = air.fans.filter((fan) => fan.running).length;
  if (air.fans.length > 1) return say("{running} of {count} fans run", { running, count: air.fans.length });
  if (hasEquipment(air)) return say("By fan and damper");
  if (air.feedback_percent == null) return say("No feedback");
  return say("Running at {percent} %", { percent: percent(air.feedback_percent) });
}

function showAir({ mode, air, watching }) {
  const [name, value] = hasEquipment(air) ? [say("Air"), air.air_percent] : [say("Fan"), air.fan_percent];
  showTile("air-tile", mode === "Manual" ? "medium" : "", {
    label: watching ? say("Would command") : mode === "Manual" ? say("{name}, in MANUAL", { name }) : name,
    value: percent(value),
    detail: airDetail(air),
  });
  showGauge("air-tile", value / 100);
}

const MARGINS = {
  doubt: () => say("doubt of the rate"),
  draught: () => say("a draught"),
  untried_air: () => say("untried air"),
  colder_air: () => say("colder air"),
  earlier_rate: () => say("an earlier rate"),
  no_probe: () => say("no probe"),
  lost_air: () => say("lost air"),
  probe_fault: () => say("a probe's fault"),
};
const LEAST_MARGIN = 0.3; // °C/h

function showMargins({ state, margins_c_per_h }) {
  const told = Object.entries(state === "Cooling" ? margins_c_per_h : {})
    .filter(([, size]) => size >= LEAST_MARGIN)
    .map(([name, size]) => [MARGINS[name](), quantity(size, "°C/h", 1)].join(" "));
  byId("margins").hidden = !told.length;
  setText(byId("margins"), say("Margins: {margins}", { margins: told.join(", ") }));
}

onChange(({ status }) => {
  if (!status) return;
  for (const show of [showState, showParticulars, showFinish, showFastest, showAir, showEquipment]) show(status);
  setText(byId("reason"), status.reason);
  showMargins(status);
});
