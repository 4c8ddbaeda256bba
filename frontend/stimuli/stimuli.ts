import type { MentalTask } from "../link/messages.ts";
import { tone } from "./sounds.ts";

/** Starts showing in `area`, and returns what stops it. */
type Stimulus = (area: HTMLElement, seconds: number) => () => void;

const COLORS = ["red", "green", "blue", "yellow"];
// In real time whatever the pace, and far below the three flashes a second that can harm.
const GRID_MS = 2500;

const colors: Stimulus = (area) => {
  const cells = Array.from({ length: 30 }, () => document.createElement("i"));
  const deal = () => {
    for (const cell of cells) cell.dataset.color = COLORS[Math.floor(Math.random() * 4)];
  };
  deal();
  area.replaceChildren(...cells);
  const timer = setInterval(deal, GRID_MS);
  return () => clearInterval(timer);
};

const listening: Stimulus = (_, seconds) => {
  const timer = setTimeout(tone, seconds * 1000 * (0.35 + 0.3 * Math.random()));
  return () => clearTimeout(timer);
};

// Drawn by the style sheet alone.
const still: Stimulus = () => () => {};

const STIMULI = { colors, tone: listening, cross: still, dark: still, left: still, right: still };

/** An arrow is its trial's cue, so nothing before it may say which way it will point. */
export const isArrow = (task: MentalTask) => task.stimulus === "left" || task.stimulus === "right";

export function present(task: MentalTask, area: HTMLElement, seconds: number): () => void {
  area.dataset.stimulus = task.stimulus;
  const stop = STIMULI[task.stimulus](area, seconds);
  return () => {
    stop();
    area.replaceChildren();
    delete area.dataset.stimulus;
  };
}
