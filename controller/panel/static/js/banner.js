// The top bar's values, and the banner: a lost link, or else the most urgent alarm.

import { classesOf, isRaised, textsOf } from "./alarm-words.js";
import { chamber, onChange } from "./chamber.js";
import { byId, fill, setText } from "./dom.js";
import { clockTime, words } from "./format.js";
import * as horn from "./horn.js";
import { press } from "./sending.js";
import { say } from "./wording.js";

const TROUBLES = {
  lost: [
    say("No connection to the chamber"),
    say("Commands are off. The page keeps trying; if it lasts, check the network and the service."),
  ],
  stalled: [
    say("The scan has stopped"),
    say("Nothing controls the fan, and commands are off. Check the service on the chamber's PC."),
  ],
  locked: [say("Not logged in"), say("Log in to see this chamber and its alarms.")],
};

const banner = byId("banner");
let waiting = []; // the banner's alarm and its consequences, as far as nobody has acknowledged them

// A further probe's fault raises the same alarm again.
function callsOf({ name, message, sources }) {
  const calling = sources.filter((each) => isRaised(each) && !each.acknowledged && !each.shelved_s);
  return calling.length ? calling.map((each) => `${name} ${each.source}`) : [`${name} ${message}`];
}

function showBanner({ link, status }) {
  const live = link === "live";
  const alarms = live ? status.alarms.filter((alarm) => !alarm.shelved_s) : [];
  const [shown] = alarms;
  const consequences = alarms.filter((alarm) => alarm.first_cause === shown.name);
  waiting = [shown, ...consequences].filter((alarm) => alarm && !alarm.acknowledged);
  const following = consequences.map((alarm) => alarm.message).join(" ");
  fill(banner, { consequences: following && say("As a result: {consequences}", { consequences: following }) });
  if (!live) {
    const [title, advice] = TROUBLES[link];
    const message = status ? say("The values are from {time}.", { time: clockTime(status.time_ms, true) }) : "";
    banner.className = "lost unacknowledged";
    fill(banner, { priority: say("Not live"), title, message, advice });
  } else if (shown) {
    banner.className = classesOf({ ...shown, acknowledged: !waiting.length });
    fill(banner, textsOf(shown));
  } else {
    const shelved = status.alarms.length ? say("Shelved: {count}.", { count: status.alarms.length }) : "";
    banner.className = "quiet";
    fill(banner, { priority: "", title: say("No alarms"), message: shelved, advice: "" });
  }
  const calling = alarms.filter((alarm) => isRaised(alarm) && !alarm.acknowledged).flatMap(callsOf);
  const awaitsFirstLogin = link === "locked" && !status;
  horn.setCauses(live || awaitsFirstLogin ? calling : [link]);
  byId("allow-sound").hidden = !horn.isBlocked();
  byId("silence").hidden = !horn.isSounding() || horn.isBlocked();
  byId("acknowledge").hidden = !waiting.length;
  const more = alarms.length - 1 - consequences.length;
  byId("more-alarms").hidden = more < 1;
  setText(byId("more-alarms"), say("+{count} more", { count: more }));
  byId("alarm-count").hidden = !alarms.length;
  setText(byId("alarm-count"), alarms.length);
}

function showTop({ link, status }) {
  document.body.classList.toggle("stale", link !== "live");
  if (!status) return;
  const news = link !== "live" ? say("NOT LIVE") : waiting.length ? say("ALARM") : words(status.state);
  document.title = `${news} · ${status.chamber}`;
  setText(byId("chamber"), status.chamber);
  setText(byId("clock"), clockTime(status.time_ms, true));
  byId("watching").hidden = !status.watching;
  byId("simulated").hidden = !status.simulated;
}

byId("acknowledge").onclick = async () => {
  for (const { name } of chamber.login ? waiting : waiting.slice(0, 1)) await press("Acknowledge", { alarm: name });
};
byId("silence").onclick = () => {
  horn.silence();
  showBanner(chamber);
};

onChange(showBanner);
onChange(showTop);
