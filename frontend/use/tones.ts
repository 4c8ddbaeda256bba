/** How an outcome reaches the person. It is spoken, or else has a tone of its own. */

import { narrate } from "../access/speech.ts";
import { setText } from "../pages/dom.ts";

/** Each note's pitch in Hz and length in seconds. They differ in number and contour too. */
type Tune = [hz: number, seconds: number][];

// biome-ignore format: one tune a line
const TUNES = {
  yes: [[659, 0.12], [831, 0.12], [988, 0.3]],
  no: [[220, 0.25], [220, 0.25]],
  none: [[330, 0.7]],
  correct: [[1319, 0.1], [1760, 0.25]],
  wrong: [[311, 0.15], [262, 0.15], [185, 0.35]],
  first: [[587, 0.15]],
  second: [[880, 0.1], [880, 0.1]],
  typed: [[1047, 0.06], [1319, 0.06], [1047, 0.06]],
} satisfies Record<string, Tune>;
// biome-ignore format: as above
const SWAP: Tune = [[740, 0.08], [494, 0.08], [740, 0.08], [494, 0.08]];

export interface Outcome {
  /** Null if it has made itself heard already. */
  kind: keyof typeof TUNES | null;
  text: string;
  /** What to say, where that is not the text. */
  spoken?: string;
}

let context: AudioContext | null = null;

/** Every outcome of practice, the board and the speller goes through here. Null clears the last. */
export function announce(outcome: Outcome | null, place = "use-outcome"): void {
  setText(place, outcome?.text ?? "");
  if (outcome?.kind && !narrate(outcome.spoken ?? outcome.text)) play(TUNES[outcome.kind]);
}

/** The answers have changed places. */
export function swapTone(): void {
  play(SWAP);
}

/** With no voice, each group of a scan has a higher note than the last. */
export function stepTone(step: number): void {
  play([[392 * 1.26 ** step, 0.08]]);
}

function play(tune: Tune): void {
  context ??= new AudioContext();
  void context.resume();
  let start = context.currentTime;
  for (const [frequency, seconds] of tune) {
    // Reedier than the chimes that start and end a task.
    const oscillator = new OscillatorNode(context, { frequency, type: "triangle" });
    const volume = new GainNode(context, { gain: 0 });
    volume.gain.setValueAtTime(0, start);
    volume.gain.linearRampToValueAtTime(0.2, start + 0.02);
    volume.gain.linearRampToValueAtTime(0, start + seconds);
    oscillator.connect(volume).connect(context.destination);
    oscillator.start(start);
    oscillator.stop(start + seconds);
    start += seconds;
  }
}
