/** What the server tells the page of the press (calibration/live/press_loop.py). */

import type { MentalTask } from "../link/messages.ts";

export type Drive = "mental" | "eyes" | "muscle";
/** A built-in gesture has no stimulus. */
export type Gesture = Omit<MentalTask, "stimulus"> &
  Partial<MentalTask> & { detector: "hold" | "learned" };

export interface PressRound {
  id: number;
  switch: number;
  task: string;
  drive: Drive | "";
  outcome: "passed" | "untested" | "failed" | "confused" | "poor_signal";
  sensitivity: string;
  cued: number;
  hits: number;
  median_delay_s: number | null;
  false_presses: number;
  idle_s: number;
}

export interface PressState {
  offer: "after" | "first";
  /** Whether each works on this signal. One that does not needs raw samples. */
  gestures: Record<string, boolean>;
  /** The gestures of the last visit that have not been checked today. */
  earlier: string[];
  /** The gesture of each round so far. */
  tried: string[];
  switches: PressRound[];
  last: PressRound | null;
}

export interface Cue {
  type: "press_cue";
  activity: "ready" | "gesture" | "rest" | "read" | "talk";
  role: "train" | "test";
  done_s: number;
  total_s: number;
}

/** With no activity, the round is over. */
export type PressCue = Cue | { type: "press_cue"; activity: null };

export interface Press {
  type: "press";
  switch: number;
}

/** While the mental tasks run, a press is for this page alone. */
export interface PressInTasks {
  type: "press_in_tasks";
  switch: number;
}
