/** What the server tells the page while the choice is in use. */

export type Side = 0 | 1;
export type Mode = "practice" | "rest" | "board" | "speller";
export type Level = "quick" | "steady" | "careful";

export interface Practice {
  level: Level;
  trials: number;
  selections: number;
  errors: number;
  selections_a_minute: number;
  bits_a_minute: number;
  rest_s: number;
  false_a_minute: number | null;
  /** Whether a newer model has taken over since. */
  updated: boolean;
}

/** The switch in use (calibration/live/switch_loop.py). */
export interface Use {
  type: "use";
  mode: Mode | null;
  phase: "idle" | "ready" | "go";
  evidence: number;
  cue: Side | null;
  progress: number;
}

export interface Decision {
  type: "decision";
  mode: Mode;
  side: Side | null;
  cue: Side | null;
  reason: "sure" | "poor_contact" | "unclear";
}
