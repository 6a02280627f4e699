// One bed on the page. Whatever comes from a bed is set as text, never as markup.

import { drawTrend, drawWave } from "./charts.js";

const WITHHELD = "---";

function fromTemplate(id) {
  return document.getElementById(id).content.firstElementChild.cloneNode(true);
}

export function setText(element, text) {
  if (element.textContent !== text) {
    element.textContent = text;
  }
}

// The highest priority among these alarms that has a sound, or null.
export function loudest(alarms) {
  return ["high", "medium"].find((priority) => alarms.some((alarm) => alarm.priority === priority)) ?? null;
}

function alarmItem(alarm) {
  const item = document.createElement("li");
  const ended = alarm.active ? "" : " (ended)";
  const seen = alarm.acknowledged ? " (acknowledged)" : "";
  item.textContent = alarm.text + ended + seen;
  item.classList.add(alarm.priority);
  item.classList.toggle("calling", alarm.calling);
  return item;
}

export class Tile {
  element = fromTemplate("bed");
  #numbers = new Map();
  #measures = [];
  #source = null;
  #alarmsShown = "";
  #waveDrawn = "";
  #hour = null;

  // `acknowledge` takes the bed's label and the names of the alarms on show.
  constructor(acknowledge) {
    this.#part(".acknowledge").addEventListener("click", () => {
      acknowledge(this.#source.label, this.#source.alarms.map((alarm) => alarm.name));
    });
    new ResizeObserver(() => this.showHour(this.#hour)).observe(this.#part(".trend"));
  }

  // If the source is not `fresh`, its last alarms stay, but no number does.
  show(source, measures, fresh) {
    this.#source = source;
    setText(this.#part("h2"), source.label);
    setText(this.#part(".not-live"), source.not_live);
    setText(this.#part(".words"), fresh ? source.words : "No data is arriving");
    this.#showAlarms(source.alarms);
    this.#part(".acknowledge").hidden = !fresh || source.alarms.every((alarm) => alarm.acknowledged);
    for (const measure of measures) {
      if (measure.always_shown || source[measure.column] !== null || this.#numbers.has(measure.column)) {
        this.#showNumber(measure, source, fresh);
      }
    }
    this.#showWave(fresh ? source.strip : null, measures[0].colour);
  }

  showHour(hour) {
    this.#hour = hour;
    drawTrend(this.#part(".trend"), hour, this.#measures);
  }

  #part(selector) {
    return this.element.querySelector(selector);
  }

  #showAlarms(alarms) {
    const described = JSON.stringify(alarms);
    if (described !== this.#alarmsShown) {
      this.#alarmsShown = described;
      this.#part(".alarms").replaceChildren(...alarms.map(alarmItem));
      this.element.dataset.calling = loudest(alarms.filter((alarm) => alarm.calling)) ?? "";
    }
  }

  #showNumber(measure, source, fresh) {
    const number = this.#numbers.get(measure.column) ?? this.#addNumber(measure);
    const value = fresh ? source[measure.column] : null;
    const digits = number.querySelector(".value");
    setText(digits, value === null ? WITHHELD : value.toFixed(measure.decimals));
    digits.classList.toggle("withheld", value === null);
    setText(number.querySelector(".note"), fresh ? (source.notes[measure.column] ?? "") : "");
    const about = source.alarms.filter((alarm) => alarm.active && measure.alarms.includes(alarm.name));
    number.dataset.alarm = loudest(about) ?? "";
  }

  #addNumber(measure) {
    const number = fromTemplate("number");
    number.style.color = measure.colour;
    setText(number.querySelector(".title"), `${measure.title} ${measure.unit}`);
    this.#part(".numbers").append(number);
    this.#numbers.set(measure.column, number);
    this.#measures.push(measure);
    return number;
  }

  #showWave(strip, colour) {
    if (String(strip) !== this.#waveDrawn) {
      this.#waveDrawn = String(strip);
      // Drawing asks for the canvas's size, so it waits until every bed's text has been set.
      queueMicrotask(() => drawWave(this.#part(".wave"), strip, colour));
    }
  }
}
