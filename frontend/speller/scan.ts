/** The timing of one press: a light moves over the groups, and a press comes some time after it is begun. */

const LOOPS = 3;
const LEAST_DWELL_S = 2;
// To find one's key in a group, on top of the press's own delay.
const LOOKING_S = 1;
// A level that hovers must not hold the light for ever.
const LONGEST_HOLD_S = 10;
// A press that comes sooner than this share of its usual delay was probably begun for the last group.
const TOO_SOON = 0.7;
const SPREAD = 0.1;
const [LEAST_LATE, MOST_LATE] = [0.01, 0.95];

export interface Moment {
  nowS: number;
  groups: number;
  /** From the moment that a person decides to press, to the press. */
  delayS: number;
  patience: number;
  /** Whether a gesture is on its way, or has not yet ended. */
  isRising: boolean;
  /** Whether something is being read out. The time to decide begins after it. */
  isSpeaking: boolean;
}

export class Scan {
  /** Null while asleep, and until the last gesture and what it led to are over. */
  lit: number | null = null;
  isAwake = false;
  #steps = 0;
  #litAtS = 0;
  #heardAtS = 0;

  /** From the first group. */
  begin(nowS: number): void {
    this.sleep();
    this.isAwake = true;
    this.#heardAtS = nowS;
  }

  sleep(): void {
    this.lit = null;
    this.isAwake = false;
    this.#steps = 0;
  }

  /** True if the light has moved or gone out. */
  tick({ nowS, groups, delayS, patience, isRising, isSpeaking }: Moment): boolean {
    if (isSpeaking) this.#heardAtS = nowS;
    // A quick pace shortens the time to look, but a press takes as long as it takes.
    const dwellS = Math.max(LEAST_DWELL_S * patience, delayS + LOOKING_S * patience);
    const overS = nowS - this.#heardAtS - (this.lit === null ? 0 : dwellS);
    if (!this.isAwake || isSpeaking || overS < (isRising ? LONGEST_HOLD_S : 0)) return false;
    if (this.#steps >= LOOPS * groups) this.sleep();
    else this.lit = this.#steps++ % groups;
    this.#litAtS = this.#heardAtS = nowS;
    return true;
  }

  /** The chance that a press which comes now was begun for the group before the lit one. */
  late(nowS: number, delayS: number): number {
    if (this.#steps < 2) return 0;
    const chance = 1 / (1 + Math.exp(((nowS - this.#litAtS) / delayS - TOO_SOON) / SPREAD));
    return Math.min(MOST_LATE, Math.max(LEAST_LATE, chance));
  }
}
