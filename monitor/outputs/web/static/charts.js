// A bed's pulse wave and its last hour.

// The sweep leaves this many points blank ahead of the newest.
const SWEEP_GAP = 12;

// A point of the wave is a byte from 1 to this; 0 is a gap.
const TOP_POINT = 255;

// The last hour's alarms are a bar this high, in CSS pixels.
const ALARM_BAR = 6;

// By the priority's number.
const PRIORITY_COLOURS = [null, "--low", "--medium", "--high"];

function themeColour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(name);
}

// Clear a canvas, and give it a pixel for each of the screen's. Drawing is then in CSS pixels.
function begin(canvas) {
  const width = canvas.clientWidth;
  const height = canvas.clientHeight;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  return { pen, width, height };
}

// As on a bedside monitor, the wave stands still and the newest part sweeps over the oldest.
export function drawWave(canvas, strip, colour) {
  const { pen, width, height } = begin(canvas);
  if (!strip) {
    return;
  }
  const [end, encoded] = strip;
  const points = atob(encoded);
  pen.strokeStyle = colour;
  pen.lineWidth = Math.max(2, height / 80);
  pen.lineJoin = "round";
  const span = height - 2 * pen.lineWidth;
  let joined = false;
  for (let index = SWEEP_GAP; index < points.length; index++) {
    const point = points.charCodeAt(index);
    const place = (end + index) % points.length;
    const x = (place / points.length) * width;
    const y = pen.lineWidth + span * (1 - point / TOP_POINT);
    if (point && joined && place) {
      pen.lineTo(x, y);
    } else {
      pen.moveTo(x, y);
    }
    joined = point > 0;
  }
  pen.stroke();
}

// A lane for each measure, with its lowest and highest value beside it, and the alarms underneath.
export function drawTrend(canvas, hour, measures) {
  const { pen, width, height } = begin(canvas);
  if (!hour) {
    return;
  }
  const slotWidth = width / hour.priorities.length;
  const laneHeight = (height - ALARM_BAR) / measures.length;
  measures.forEach((measure, index) => {
    pen.save();
    pen.translate(0, index * laneHeight);
    pen.fillStyle = themeColour("--line");
    pen.fillRect(0, 0, width, 1);
    drawLane(pen, hour, measure, slotWidth, laneHeight);
    pen.restore();
  });
  hour.priorities.forEach((priority, slot) => {
    if (priority) {
      pen.fillStyle = themeColour(PRIORITY_COLOURS[priority]);
      pen.fillRect(slot * slotWidth, height - ALARM_BAR, slotWidth, ALARM_BAR);
    }
  });
}

function drawLane(pen, hour, measure, slotWidth, height) {
  const lows = hour.lows[measure.column];
  const highs = hour.highs[measure.column];
  const known = [...lows, ...highs].filter((value) => value !== null);
  const letters = Math.min(18, Math.max(11, height / 5));
  pen.font = `${letters}px system-ui, sans-serif`;
  pen.fillStyle = measure.colour;
  if (!known.length) {
    pen.fillText(`${measure.title}: none`, 0, letters + 1);
    return;
  }
  const lowest = Math.min(...known);
  const highest = Math.max(...known);
  const scale = (height - letters - 8) / Math.max(highest - lowest, measure.least_span);
  const middle = (height + letters) / 2;
  lows.forEach((low, slot) => {
    if (low !== null) {
      const top = middle - (highs[slot] - (lowest + highest) / 2) * scale;
      pen.fillRect(slot * slotWidth, top - 1, slotWidth, (highs[slot] - low) * scale + 2);
    }
  });
  pen.fillText(`${measure.title}: ${lowest} to ${highest}`, 0, letters + 1);
}
