// The page of all chambers. Its link is shown only where the settings name others.

import { classesOf, priorityInWords, titleOf } from "./alarm-words.js";
import { get, newestOnly } from "./api.js";
import { onChange } from "./chamber.js";
import { byId, fill, fromTemplate, keepList, setText } from "./dom.js";
import { UNKNOWN, VERDICTS, clockTime, date, duration, words } from "./format.js";
import { whileOpen } from "./navigation.js";
import { say } from "./wording.js";

const RELOAD_MS = 2000;
const ANSWER_MS = 6000;

function stateOf({ summary, cause }) {
  if (!summary) return cause ? say("No answer") : say("Connecting…");
  return summary.state ? words(summary.state) : say("The scan has stopped");
}

function detailOf({ summary, cause }) {
  if (!summary) return cause;
  if (!summary.state) return say("Nothing controls its fan. Check the service on its PC.");
  const { batch, manual, simulated, watching } = summary;
  const marks = [watching && say("Only watching"), manual && say("Fan in manual"), simulated && say("Simulated")];
  return [batch, ...marks].filter(Boolean).join(" · ");
}

function showAlarm(node, { alarm, alarms, state }) {
  node.className = `worst ${alarm ? classesOf(alarm) : ""}`;
  fill(node, {
    priority: alarm ? priorityInWords(alarm) : "",
    title: alarm ? titleOf(alarm) : state ? say("No alarms") : UNKNOWN,
    message: [alarm?.message, alarms > 1 && say("+{count} more", { count: alarms - 1 })].filter(Boolean).join(" "),
  });
}

function showVerdict(card, { last, journal_read }) {
  const none = journal_read ? say("No batch has ended") : say("The journal cannot be read");
  const { word, priority } = VERDICTS[last?.verdict] ?? { word: last ? say("Not judged yet") : none };
  card.querySelector('[data-field="verdict"]').className = priority ? `tag ${priority}` : "";
  fill(card, { verdict: word, last: last ? `${last.id}, ${date(last.ended_ms)} ${clockTime(last.ended_ms)}` : "" });
}

function showCard(card, chamber) {
  const { name, url, summary, cause } = chamber;
  card.classList.toggle("silent", summary ? !summary.state : Boolean(cause));
  card.querySelector("a").href = url ?? "#overview";
  card.querySelector("dl").hidden = !summary;
  fill(card, { name, state: stateOf(chamber), detail: detailOf(chamber) });
  if (!summary) return;
  fill(card, { left: summary.time_left_s == null ? UNKNOWN : duration(summary.time_left_s) });
  showAlarm(card.querySelector(".worst"), summary);
  showVerdict(card, summary);
}

function show(chambers, problem) {
  const make = () => fromTemplate("chamber-template");
  keepList(byId("chamber-list"), chambers, ({ name, url }) => `${name} ${url}`, make, showCard);
  setText(byId("chambers-problem"), problem);
}

// With this panel out of reach, nothing is known of any chamber. The links to the others still work.
let known = [];
const load = newestOnly(
  () => get("api/chambers", ANSWER_MS),
  ({ chambers }) => show((known = chambers), ""),
  (problem) => {
    const cause = say("It is asked through this panel, which gives no values.");
    show(
      known.map(({ name, url }) => ({ name, url, cause })),
      problem,
    );
  },
);

whileOpen("chambers", RELOAD_MS, load);
onChange(({ status }) => {
  if (status) byId("chambers-link").hidden = !status.has_neighbours;
});
