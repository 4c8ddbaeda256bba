/** What the server tells the participant's page (calibration/live/page_state.py). */

import type {
  Drive,
  Gesture,
  Press,
  PressCue,
  PressInTasks,
  PressState,
} from "../press/messages.ts";
import type { Decision, Practice, Use } from "../use/messages.ts";

export interface MentalTask {
  name: string;
  title: string;
  instructions: string;
  stimulus: "cross" | "colors" | "tone" | "dark" | "left" | "right";
  eyes_closed: boolean;
}

export interface Setup {
  token: string;
  kind: "calibration" | "open";
  /** For each quality flag, the gravest first. */
  hints: Record<string, string>;
  tasks: MentalTask[];
  gestures: Gesture[];
  press?: "off" | "after" | "first";
  /** Only under `bciweb switch`. */
  personal?: object;
  /** Whether participants take turns at this browser. */
  station?: boolean;
  countdown_s: number;
  rest_s: number;
  stand_in: { source: "simulator" | "replay"; speed: number } | null;
}

export interface StreamInfo {
  id: number;
  /** Changes when another sender takes over. */
  sender: string;
  source: "headset" | "simulator" | "replay";
  rate_hz: number;
  channels: string[];
  unit: string;
  kind: "raw" | "spectra" | "bins";
  samples: number;
  hop_samples: number;
  bins_hz: number[];
}

export interface Step {
  task: string;
  role: "train" | "test";
  seconds: number;
  remaining: number;
  rest_s: number;
  countdown_s: number;
  after_failed_test: boolean;
}

export interface Result {
  /** Whether the pass came from a sequential test, and not from the accuracy alone. */
  sequential: boolean;
  false_pass: number;
  /** Whether what passed was the model of an earlier session. */
  recalled: boolean;
  /** Whether the model began as one of other participants. */
  pooled: boolean;
  /** Whether the model that passed was erased, since one of them withdrew. */
  erased: boolean;
  drive: Drive;
  /** What makes it an eye or muscle switch. */
  cause: "" | "eye_state" | "blinks" | "muscle";
  pair: [string, string];
  /** Whether `accuracy` is the one to expect in use, and not that of the last test. */
  expected: boolean;
  decision_s: number | null;
  accuracy: number;
  low: number;
  high: number;
  trials: number;
  threshold: number;
  elapsed_s: number;
}

export type Ending = "calibrated" | "not_calibrated" | "out_of_data" | "stopped";
export type Again = "poor_contact" | "gap" | "interrupted" | "redone";

export interface State {
  type: "state";
  state: "waiting" | "running" | "paused" | Ending;
  cue: number;
  /** Whether the session takes no more signal, and why (devices/models.py). */
  closed: boolean;
  ending: string;
  returning: boolean;
  stream: StreamInfo | null;
  step: Step | null;
  trial: { start: number; stop: number; shown: boolean } | null;
  again: Again | null;
  can_redo: boolean;
  trials_done: number;
  /** On the clock. It never grows. Null when no trial is due. */
  longest_remaining_s: number | null;
  /** The tasks of which a trial was kept. */
  tried: string[];
  recorded_s: number;
  tags: { sample: number; text: string }[];
  result: Result | null;
  practice: Practice | null;
  press: PressState | null;
  personal: Personal | null;
}

export interface Personal {
  /** False while the signal only works the switch. */
  storing: boolean;
  keeps_use: boolean;
  keys: { names: string[]; paused: boolean } | null;
}

export interface Live {
  type: "live";
  sample: number;
  time_ms: number;
  contact: number;
  flags: string[];
  trace: { rate_hz: number; channels: number[][] } | null;
  bins: number[] | null;
  switch: number | null;
  /** How near each of the person's presses is to firing, from 0 to 1. */
  press: Record<number, number>;
}

export interface Code {
  type: "code";
  code: string;
  life_s: number;
}

export interface Key {
  type: "key";
  key: string;
}

export type UseNews = Use | Decision | Key | Press | PressCue | PressInTasks;

/** Why the session has to wait, or null when it no longer does (calibration/live/watchdog.py). */
export interface Delay {
  type: "delay";
  cause: "storage" | "slow" | null;
}
