// Ask the computer for frames, show them, and alarm when they stop.

import { canSound, loadSounds, sound, testSound } from "./sound.js";
import { Tile, loudest, setText } from "./tile.js";

// A frame older than this shows no number.
const STALE_MS = 3000;

// With no frame for this long the page alarms. One lost request and its second try fit within it.
const LOST_MS = 7000;

// A request that takes longer is given up.
const PATIENCE_MS = 3000;

const RETRY_MS = 1000;

// The page looks at the age of its frame this often.
const CHECK_MS = 250;

// The last hour is asked for this often.
const TRENDS_MS = 10000;

// As long as a pause at the bedside.
const SILENCE_MS = 120000;

// The word that an acknowledgement failed stays for this long.
const FAILURE_SHOWN_MS = 10000;

const element = (id) => document.getElementById(id);
const tiles = new Map();

let frame = null;
let frameAskedAt = moment();
let trendsAskedAt = null;
let linkRefused = false;
let hadBeds = false;
let callingCount = 0;
let silencedAt = null;
let acknowledgementFailedAt = null;
let hiddenAt = null;

// One clock stops while a phone sleeps and the other can be set back, so an age is the greater of the two.
function moment() {
  return { steady: performance.now(), wall: Date.now() };
}

function ageMs(then) {
  return then ? Math.max(performance.now() - then.steady, Date.now() - then.wall) : Infinity;
}

function timeOfDay(then) {
  return new Date(then.wall).toLocaleTimeString();
}

async function ask(route, options = {}) {
  const patience = new AbortController();
  const timer = setTimeout(() => patience.abort(), PATIENCE_MS);
  try {
    const headers = { Authorization: `Bearer ${location.hash.slice(1)}` };
    const response = await fetch(`api/${route}`, { ...options, headers, signal: patience.signal });
    linkRefused = response.status === 401 || response.status === 429;
    if (!response.ok) {
      throw new Error(`${route}: ${response.status}`);
    }
    return await response.json();
  } finally {
    clearTimeout(timer);
  }
}

async function follow() {
  for (;;) {
    try {
      const askedAt = moment();
      frame = await ask("frame");
      if (frame.sources.length) {
        hadBeds = !frame.sources.every(isKnownGone);
      }
      showBeds(ageMs(askedAt) < STALE_MS);
      // Only a frame that could be shown counts, so a fault in this page is an alarm too.
      frameAskedAt = askedAt;
      showAlarm();
      loadSounds();
      refreshTrends();
    } catch {
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }
}

// A station lets go of such a bed in time, and that is no news.
function isKnownGone(source) {
  return source.alarms.some((alarm) => alarm.name === "bed_silent" && alarm.acknowledged);
}

async function refreshTrends() {
  if (ageMs(trendsAskedAt) > TRENDS_MS) {
    trendsAskedAt = moment();
    for (const hour of await ask("trends").catch(() => [])) {
      tiles.get(hour.label)?.showHour(hour);
    }
  }
}

async function acknowledge(label, alarms) {
  try {
    await ask("acknowledge", { method: "POST", body: JSON.stringify({ label, alarms }) });
    acknowledgementFailedAt = null;
  } catch {
    acknowledgementFailedAt = moment();
  }
}

function showBeds(fresh) {
  const sources = frame?.sources ?? [];
  const labels = new Set(sources.map((source) => source.label));
  for (const [label, tile] of tiles) {
    if (!labels.has(label)) {
      tile.element.remove();
      tiles.delete(label);
    }
  }
  const beds = element("beds");
  sources.forEach((source, place) => {
    const tile = tiles.get(source.label) ?? new Tile(acknowledge);
    tiles.set(source.label, tile);
    if (beds.children[place] !== tile.element) {
      beds.insertBefore(tile.element, beds.children[place] ?? null);
    }
    tile.show(source, frame.measures, fresh);
  });
}

// Why nobody is being watched through this page, if that is so.
function loss() {
  if (linkRefused) {
    return "This link is not valid, or no longer. Get the new one from the computer.";
  }
  if (ageMs(frameAskedAt) > LOST_MS) {
    return `No data since ${timeOfDay(frameAskedAt)}. Go and check. This page keeps trying.`;
  }
  return hadBeds && !frame.sources.length ? "Monitoring has stopped: no sensor is open." : "";
}

function notice() {
  if (ageMs(acknowledgementFailedAt) < FAILURE_SHOWN_MS) {
    return "The acknowledgement did not get through.";
  }
  if (!frame) {
    return "Connecting…";
  }
  if (frame.test) {
    return "This is a test from the computer.";
  }
  return frame.notice || (frame.sources.length || hadBeds ? "" : "Nobody is being monitored.");
}

function showAlarm() {
  const lost = loss();
  if (!lost) {
    silencedAt = null;
  }
  const silenced = ageMs(silencedAt) < SILENCE_MS;
  const calling = (frame?.sources ?? []).flatMap((source) => source.alarms.filter((alarm) => alarm.calling));
  if (calling.length > callingCount) {
    // The worst bed is first, and may have been scrolled out of sight.
    scrollTo(0, 0);
  }
  callingCount = calling.length;
  if (lost) {
    sound(silenced ? null : "high");
  } else {
    sound(loudest(calling) ?? (frame?.test ? "medium" : null));
  }
  element("lost").hidden = !lost;
  element("silence").hidden = silenced;
  setText(element("lost-words"), lost);
  element("sound").hidden = canSound();
  element("notice").hidden = Boolean(lost) || !notice();
  setText(element("notice"), notice());
  setText(document.querySelector("title"), lost || calling.length ? "ALARM: Pulsesift" : "Pulsesift");
}

function check() {
  showAlarm();
  if (ageMs(frameAskedAt) > STALE_MS) {
    showBeds(false);
  }
}

// Only https and the computer's own browser have a wake lock, and hiding the page drops it.
async function keepLit() {
  const lock = await navigator.wakeLock?.request("screen").catch(() => null);
  element("auto-lock").hidden = Boolean(lock);
  lock?.addEventListener("release", () => {
    element("auto-lock").hidden = false;
  });
}

function onVisibility() {
  if (document.hidden) {
    hiddenAt = moment();
    return;
  }
  if (hiddenAt) {
    const span = `from ${timeOfDay(hiddenAt)} to ${timeOfDay(moment())}`;
    setText(element("hidden-words"), `This page was hidden ${span}, and may have missed alarms.`);
    element("was-hidden").hidden = false;
  }
  check();
  keepLit();
}

function onTap(event) {
  if (!canSound() || event.target === element("test")) {
    testSound();
    keepLit();
  }
  showAlarm();
}

element("silence").addEventListener("click", () => {
  silencedAt = moment();
  // That the last sensor was closed need be said only once. A lost link sounds again.
  hadBeds &&= frame.sources.length > 0;
});
element("dismiss").addEventListener("click", () => {
  element("was-hidden").hidden = true;
});
document.addEventListener("click", onTap);
document.addEventListener("visibilitychange", onVisibility);
setInterval(check, CHECK_MS);
loadSounds();
follow();
