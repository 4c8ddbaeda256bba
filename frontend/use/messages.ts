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
  /** It is "idle" until it is armed, and "resting" while the board learns the idle signal. */
  phase: "idle" | "resting" | "ready" | "go";
  evidence: number;
  cue: Side | null;
  progress: number;
  /** How many halves of the question are over. After an odd number the answers are swapped. */
  half: number;
}

export interface Decision {
  type: "decision";
  mode: Mode;
  side: Side | null;
  cue: Side | null;
  reason: "sure" | "poor_contact" | "unclear" | "no_answer";
}
