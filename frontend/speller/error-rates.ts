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

interface Judged {
  chosen: number;
  /** The group of the next letter, or of the delete key. */
  meant: number;
  /** The group of the whole word, which is the same unless the word was offered in another. */
  word: number;
}

// Before anything is measured, a switch is taken to be just good enough to pass calibration.
const UNMEASURED: Measured = { errors: 0.5, selections: 2 };
const [LEAST, MOST] = [0.01, 0.35];
// A side's own rate counts as much as the common one once it has this many selections.
const POOLING = 40;
// Most people take their word when it is offered. That counts for this many cases.
const [OVERLOOKED, HABIT] = [0.05, 20];
const REMEMBERED = 300;
// The end of the text may yet be deleted, so it says nothing about what was meant.
const UNSETTLED = 1;

/** How often this person's switch errs: as measured, and then as the text that they keep shows. */
export class ErrorRates {
  readonly #measured: Measured;
  #open: Selection[] = [];
  #closed: Judged[] = [];
  #judged = this.#closed;
  #kept = "";

  constructor(measured: Measured) {
    this.#measured = measured;
  }

  /** The chance of a wrong selection when this side is meant, or with no side, any. */
  rate(side?: number): number {
    const plain = this.#judged.filter(({ meant, word }) => meant === word);
    const wrong = (all: Judged[]) => all.filter(({ meant, chosen }) => meant !== chosen).length;
    const common =
      (UNMEASURED.errors + this.#measured.errors + wrong(plain)) /
      (UNMEASURED.selections + this.#measured.selections + plain.length);
    const own = plain.filter(({ meant }) => meant === side);
    const rate = (POOLING * common + wrong(own)) / (POOLING + own.length);
    return Math.min(MOST, Math.max(LEAST, rate));
  }

  /** How often they go for the next letter though their word is on offer, errors aside. */
  get overlooked(): number {
    const cases = this.#judged.filter(({ meant, word }) => meant !== word);
    const byLetter = cases.filter(({ meant, chosen }) => meant === chosen).length;
    const wrong = this.rate();
    const telling = 1 - 2 * wrong;
    const share =
      (HABIT * OVERLOOKED + telling * (byLetter - wrong * cases.length)) /
      (HABIT + telling ** 2 * cases.length);
    return Math.min(1 - OVERLOOKED, Math.max(OVERLOOKED, share));
  }

  /** `text` is what the selection led to. */
  note(selection: Selection, text: string): void {
    this.#open = [...this.#open, selection].slice(-REMEMBERED);
    // Only a finished word shows whether the one on offer was meant.
    const kept = text.slice(0, text.slice(0, -UNSETTLED).lastIndexOf(" ") + 1);
    if (kept !== this.#kept) this.#judge(kept);
  }

  /** The text is as it was meant, and whatever happens to it from now on is no error. */
  settle(text: string): void {
    if (text.trim()) this.#judge(`${text.trimEnd()} `);
    [this.#closed, this.#open] = [this.#judged, []];
  }

  #judge(kept: string): void {
    const judged = this.#open
      .filter(({ text }) => !`${text} `.startsWith(kept))
      .map(({ text, groups, chosen }) => {
        const groupOf = (isWord: boolean) =>
          groups.findIndex((keys) =>
            keyTowards(
              kept,
              text,
              keys.filter(({ kind }) => (kind === "word") === isWord),
            ),
          );
        const [meant, word] = [groupOf(false), groupOf(true)];
        return { chosen, meant, word: word < 0 ? meant : word };
      });
    this.#judged = [...this.#closed, ...judged].slice(-REMEMBERED);
    this.#kept = kept;
  }
}
