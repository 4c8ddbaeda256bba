/** A simulated person at the page's own speller, for its tests and `python -m benchmarks speller`. */

import type { Key } from "../speller/keys.ts";
import { keyTowards } from "../speller/posterior.ts";
import type { Speller } from "../speller/speller.ts";

const MOST_A_CHARACTER = 300;

/** A seeded stream of numbers from 0 to 1: a Weyl sequence through MurmurHash3's finaliser. */
export function seeded(seed: number): () => number {
  let state = Math.imul(seed + 1, 0x2545f491);
  return () => {
    state = (state + 0x9e3779b9) | 0;
    let mixed = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return ((mixed ^ (mixed >>> 16)) >>> 0) / 2 ** 32;
  };
}

/** Sees only the text and the groups, and has only the switch. */
export class User {
  selections = 0;
  /** The commands that were carried out and not meant. */
  accidents = 0;
  takesWords = true;
  readonly speller: Speller;
  readonly #wrong: (meant: number) => number;
  readonly #random: () => number;

  constructor(speller: Speller, wrong: (meant: number) => number, random: () => number) {
    this.speller = speller;
    this.#wrong = wrong;
    this.#random = random;
  }

  /** Until the screen shows the message. With a command, until that is carried out on it. */
  write(message: string, command?: string): void {
    const limit = this.selections + MOST_A_CHARACTER * (message.length + 5);
    while (command || this.speller.text.trimEnd() !== message) {
      if (this.selections > limit) throw new Error(`“${message}” stuck at “${this.speller.text}”`);
      const { offers, text } = this.speller;
      const isWritten = text.trimEnd() === message;
      const keys = offers.filter(({ kind }) => this.takesWords || kind !== "word");
      const done = this.aimAt(
        isWritten
          ? keys.find((key) => key.kind === "command" && key.value === command)
          : keyTowards(`${message} `, text, keys),
      );
      if (done && isWritten && done.value === command) return;
      if (done) this.accidents += 1;
    }
  }

  aimAt(key: Key | undefined): Key | null {
    const { groups } = this.speller;
    const meant = groups.findIndex((group) => group.some((one) => one === key));
    if (meant < 0) throw new Error(`No key leads on from “${this.speller.text}”`);
    const slip = 1 + Math.floor(this.#random() * (groups.length - 1));
    this.selections += 1;
    const isWrong = this.#random() < this.#wrong(meant);
    return this.speller.select(isWrong ? (meant + slip) % groups.length : meant);
  }
}
