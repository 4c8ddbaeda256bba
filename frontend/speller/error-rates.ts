import type { Key } from "./keys.ts";
import { keyTowards } from "./posterior.ts";

export interface Measured {
  errors: number;
  selections: number;
}

interface Selection {
  text: string;
  groups: Key[][];
  chosen: number;
}

// Before anything is measured, a switch is taken to be just good enough to pass calibration.
const UNMEASURED: Measured = { errors: 0.5, selections: 2 };
const [LEAST, MOST] = [0.01, 0.35];
// A side's own rate counts as much as the common one once it has this many selections.
const POOLING = 40;
const REMEMBERED = 300;
// The end of the text may yet be deleted, so it says nothing about what was meant.
const UNSETTLED = 2;

/** How often this person's switch errs: as measured, and then as the text that they keep shows. */
export class ErrorRates {
  readonly #measured: Measured;
  #open: Selection[] = [];
  #closed: { meant: number; chosen: number }[] = [];
  #judged = this.#closed;

  constructor(measured: Measured) {
    this.#measured = measured;
  }

  /** The chance of a wrong selection when this side is meant, or with no side, any. */
  rate(side?: number): number {
    const wrong = (all: { meant: number; chosen: number }[]) =>
      all.filter(({ meant, chosen }) => meant !== chosen).length;
    const common =
      (UNMEASURED.errors + this.#measured.errors + wrong(this.#judged)) /
      (UNMEASURED.selections + this.#measured.selections + this.#judged.length);
    const own = this.#judged.filter(({ meant }) => meant === side);
    return Math.min(
      MOST,
      Math.max(LEAST, (POOLING * common + wrong(own)) / (POOLING + own.length)),
    );
  }

  /** `text` is what the selection led to. */
  note(selection: Selection, text: string): void {
    this.#open = [...this.#open, selection].slice(-REMEMBERED);
    this.#judge(text.slice(0, -UNSETTLED));
  }

  /** The text is as it was meant, and whatever happens to it from now on is no error. */
  settle(text: string): void {
    this.#judge(text);
    [this.#closed, this.#open] = [this.#judged, []];
  }

  #judge(kept: string): void {
    const judged = this.#open
      .filter(({ text }) => !text.startsWith(kept))
      .map(({ text, groups, chosen }) => {
        const keys = groups.map((group) => keyTowards(kept, text, group));
        const word = keys.findIndex((key) => key?.kind === "word");
        return { meant: word >= 0 ? word : keys.findIndex(Boolean), chosen };
      });
    this.#judged = [...this.#closed, ...judged].slice(-REMEMBERED);
  }
}
