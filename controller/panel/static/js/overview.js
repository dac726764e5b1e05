// The overview's four tiles, and the sentence on the fan.

import { isRunning, onChange } from "./chamber.js";
import { byId, fill, setText } from "./dom.js";
import { hasEquipment, isPulsed, showEquipment } from "./equipment.js";
import { UNKNOWN, clockTime, count, duration, fixed, otherDay, percent, words } from "./format.js";
import { isTooFast } from "./load.js";

const LIMIT_AT = 0.8; // of the gauge's length, which leaves room to show an excess
const VERDICT_PRIORITIES = { fail: "high", unproven: "medium" };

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
  survey_batches.length ? "by the survey" : from_memory ? "remembered" : "";

function showState({ state, batch, tripped }) {
  const load = batch
    ? [batch.alloy, count(Object.keys(batch.diameters_m).length, "ingot"), memoryOf(batch)].filter(Boolean).join(", ")
    : "";
  showTile("state-tile", ["Held", "Aborted"].includes(state) ? "medium" : "", {
    value: words(state),
    batch: batch ? `Batch ${batch.id}` : "No batch",
    detail: tripped.length ? `Interlock: ${tripped.join(", ")}` : load,
  });
}

function showFinish(status) {
  const { batch, time_ms, time_left_s, time_to_critical_s, elapsed_s, verdict, outcome } = status;
  if (batch && !isRunning(status)) {
    const value = verdict ? words(verdict) : "…";
    const texts = {
      label: "Verdict",
      value,
      unit: "",
      left: `Took ${duration(elapsed_s)}`,
      detail: `Outcome: ${words(outcome)}`,
    };
    return showTile("finish-tile", VERDICT_PRIORITIES[verdict], texts);
  }
  const texts = {
    label: "Finish",
    value: UNKNOWN,
    unit: "",
    left: "",
    detail: batch ? `Began ${duration(elapsed_s)} ago` : "",
  };
  if (status.state === "Held") texts.left = "Waiting for Resume";
  else if (batch && time_left_s == null) texts.left = "Not known yet";
  else if (batch) {
    const endMs = time_ms + 1000 * time_left_s;
    Object.assign(texts, {
      value: clockTime(endMs),
      unit: otherDay(endMs, time_ms),
      left: `In ${duration(time_left_s)}`,
    });
    if (time_to_critical_s > 0)
      texts.detail = `Below ${batch.recipe.critical_c} °C at ${clockTime(time_ms + 1000 * time_to_critical_s)}`;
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

function showFastest(status) {
  const ingot = isRunning(status) ? fastestOf(status.ingots) : null;
  const limit = ingot?.limit_c_per_h;
  const over = ingot && isTooFast(ingot);
  const against = limit ? `${over ? "OVER its" : "limit"} ${limit}` : "no limit now";
  showTile("rate-tile", over ? "high" : "", {
    value: fixed(ingot?.rate_c_per_h),
    unit: ingot ? "°C/h" : "",
    detail: ingot ? `Ingot ${ingot.position}, ${against}` : "",
  });
  showGauge("rate-tile", limit ? (LIMIT_AT * ingot.rate_c_per_h) / limit : 0, limit && LIMIT_AT);
}

function airDetail(air) {
  if (air.pulse_s > 0) return "In pulses";
  if (isPulsed(air)) return "Waiting to start";
  if (air.fans.length > 1) return `${air.fans.filter((fan) => fan.running).length} of ${air.fans.length} fans run`;
  if (hasEquipment(air)) return "By fan and damper";
  return air.feedback_percent == null ? "No feedback" : `Running at ${percent(air.feedback_percent)} %`;
}

function showAir({ mode, air }) {
  const [name, value] = hasEquipment(air) ? ["Air", air.air_percent] : ["Fan", air.fan_percent];
  showTile("air-tile", mode === "Manual" ? "medium" : "", {
    label: mode === "Manual" ? `${name}, in MANUAL` : name,
    value: percent(value),
    detail: airDetail(air),
  });
  showGauge("air-tile", value / 100);
}

onChange(({ status }) => {
  if (!status) return;
  for (const show of [showState, showFinish, showFastest, showAir, showEquipment]) show(status);
  setText(byId("reason"), status.reason);
});
