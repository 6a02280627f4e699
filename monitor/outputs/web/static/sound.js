// The alarm sounds. They play through an <audio> element, which an iPhone's silent switch does not mute.

const PRIORITIES = ["high", "medium"];

// Long enough for one medium burst.
const TEST_MS = 1500;

// A phone that can vibrate does so with the sound.
const VIBRATION_MS = 400;

// A sound that the browser has cut or refused is tried again after this long.
const RETRY_MS = 2000;

const player = new Audio();
player.loop = true;

// The sounds are held in memory, since they are needed most when the computer no longer answers.
const sounds = new Map();

let loading = false;
let tapped = false;
let refusedAt = null;
let playing = null;
let testUntil = -Infinity;

// A call or another app can pause the sound.
player.addEventListener("pause", () => {
  if (playing && player.paused) {
    refused();
  }
});
player.addEventListener("error", refused);
player.addEventListener("playing", () => {
  refusedAt = null;
});

function refused() {
  refusedAt = performance.now();
  playing = null;
}

export async function loadSounds() {
  if (loading || sounds.size === PRIORITIES.length) {
    return;
  }
  loading = true;
  try {
    for (const priority of PRIORITIES.filter((one) => !sounds.has(one))) {
      const response = await fetch(`${priority}.wav`);
      if (response.ok) {
        sounds.set(priority, URL.createObjectURL(await response.blob()));
      }
    }
  } catch {
    // The page goes on saying that it cannot sound, and the next frame tries again.
  } finally {
    loading = false;
  }
}

function ready() {
  return tapped && sounds.size === PRIORITIES.length;
}

export function canSound() {
  return ready() && refusedAt === null;
}

// Call it in a tap, which is when a browser lets a page begin to play.
export function testSound() {
  tapped = true;
  refusedAt = null;
  testUntil = performance.now() + TEST_MS;
}

// Sound "high" or "medium" until told otherwise; null is silence.
export function sound(priority) {
  const wanted = priority ?? (performance.now() < testUntil ? "medium" : null);
  const waiting = refusedAt !== null && performance.now() - refusedAt < RETRY_MS;
  if (wanted === playing || waiting || !ready()) {
    return;
  }
  playing = wanted;
  if (!wanted) {
    player.pause();
    return;
  }
  player.src = sounds.get(wanted);
  player.play().catch((error) => {
    // An abort is only one sound taking another's place.
    if (error.name !== "AbortError") {
      refused();
    }
  });
  navigator.vibrate?.(VIBRATION_MS);
}
