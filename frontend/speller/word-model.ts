/** What is likely to be written next, before the switch has said anything. */

import { add, mixed, normalised, sum } from "./chances.ts";

export type WordCounts = [word: string, count: number][];

export const DIGITS = "0123456789";
export const SIGNS = "'-,.?";
/** Stands for any command, such as speaking the text. */
export const COMMAND = "\n";

// The share of words that are not on the list, such as names and numbers.
const UNLISTED = 0.03;
// Such a word's next character is this likely to follow no pattern at all.
const ANYTHING = 0.1;
const CONTEXT = 3;
// How many cases a shorter context counts for beside a longer one.
const BACK_OFF = 5;
const ENDINGS = { " ": 0.95, ",": 0.01, ".": 0.01, "?": 0.01, [COMMAND]: 0.02 };
const COMMAND_BETWEEN_WORDS = 0.04;
const OWN_WORD = 0.001;
const CANDIDATES = 24;

/** The word that the text ends in, as far as it goes. */
export function lastWord(text: string): string {
  return text.slice(text.lastIndexOf(" ") + 1);
}

/** Words by their frequency, mixed with a model of letters for whatever is not on the list. */
export class WordModel {
  readonly letters: string;
  /** Every character, and then `COMMAND`. Chances are given in this order. */
  readonly symbols: string;
  readonly #words: string[];
  // The share of all the words before each one, so that a prefix's share is a difference.
  readonly #before = [0];
  readonly #followers = new Map<string, Float64Array>();
  readonly #next = new Map<string, Float64Array>();
  readonly #likeliest = new Map<string, string[]>();

  /** `own` are words that this person uses, which count as common ones. */
  constructor(letters: string, counts: WordCounts, own: string[] = []) {
    this.letters = letters;
    this.symbols = `${letters} ${SIGNS}${DIGITS}${COMMAND}`;
    const canSpell = (word: string) => word && [...word].every((c) => `${letters}'-`.includes(c));
    const known = new Map(counts.filter(([word]) => canSpell(word)));
    const boost = OWN_WORD * Math.max(1, sum([...known.values()]));
    for (const word of own.filter(canSpell)) known.set(word, Math.max(known.get(word) ?? 0, boost));
    const total = sum([...known.values()]);
    this.#words = [...known.keys()].sort();
    for (const word of this.#words) {
      this.#before.push((this.#before.at(-1) ?? 0) + (known.get(word) ?? 0) / total);
      this.#countLetters(word);
    }
  }

  /** The chance of each symbol after this much of a word. None is ever zero. */
  next(begun: string): Float64Array {
    const chances = this.#next.get(begun) ?? this.#predict(begun);
    this.#next.set(begun, chances);
    return chances;
  }

  /** The commonest longer words that begin like this. */
  completions(begun: string): string[] {
    let found = this.#likeliest.get(begun);
    if (!found) {
      const [first, stop] = this.#range(begun);
      found = this.#words
        .slice(first, stop)
        .map((word, at) => ({ word, share: this.#share(first + at, first + at + 1) }))
        .filter(({ word }) => word !== begun)
        .sort((a, b) => b.share - a.share)
        .slice(0, CANDIDATES)
        .map(({ word }) => word);
      this.#likeliest.set(begun, found);
    }
    return found;
  }

  #predict(begun: string): Float64Array {
    // It only matters beside a listed word's share, and a long word would take it to zero.
    let unlisted = 1;
    if (this.#share(...this.#range(begun)) > 0) {
      unlisted = UNLISTED;
      for (let at = 0; at < begun.length; at++) {
        unlisted *= this.#byLetters(begun.slice(0, at))[this.#place(begun.charAt(at))] ?? 0;
      }
    }
    const listed = (symbol: string) => this.#share(...this.#range(begun + symbol));
    const chances = this.#byLetters(begun).map(
      (chance, at) => unlisted * chance + listed(this.symbols.charAt(at)),
    );
    const [first] = this.#range(begun);
    const whole = this.#words[first] === begun ? this.#share(first, first + 1) : 0;
    const ending = whole + (chances[this.#place(" ")] ?? 0);
    chances[this.#place(" ")] = 0;
    for (const [sign, share] of Object.entries(ENDINGS)) {
      add(chances, this.#place(sign), share * ending);
    }
    if (!begun) add(chances, this.#place(COMMAND), COMMAND_BETWEEN_WORDS * sum(chances));
    return normalised(chances);
  }

  #byLetters(begun: string): Float64Array {
    const last = begun.at(-1) ?? " ";
    let chances = this.#evenly(this.letters);
    if (DIGITS.includes(last)) chances = mixed(this.#evenly(DIGITS), this.#evenly(" "), 0.35);
    else if (last in ENDINGS && begun)
      chances = mixed(this.#evenly(" "), this.#evenly(DIGITS), 0.2);
    else {
      for (let length = 0; length <= Math.min(CONTEXT, begun.length + 1); length++) {
        const seen = this.#followers.get(length ? ` ${begun}`.slice(-length) : "");
        if (seen) chances = normalised(chances.map((one, at) => BACK_OFF * one + (seen[at] ?? 0)));
      }
      if (!begun) chances = mixed(chances, this.#evenly(DIGITS), 0.25);
    }
    return mixed(chances, this.#evenly(this.symbols), ANYTHING);
  }

  /** Each word counts once, since an unlisted word is more like a rare one than a common one. */
  #countLetters(word: string): void {
    const padded = ` ${word} `;
    for (let at = 1; at < padded.length; at++) {
      for (let from = Math.max(0, at - CONTEXT); from <= at; from++) {
        const context = padded.slice(from, at);
        const seen = this.#followers.get(context) ?? new Float64Array(this.symbols.length);
        add(seen, this.#place(padded.charAt(at)), 1);
        this.#followers.set(context, seen);
      }
    }
  }

  #evenly(among: string): Float64Array {
    return Float64Array.from(this.symbols, (one) => (among.includes(one) ? 1 / among.length : 0));
  }

  #place(symbol: string): number {
    return this.symbols.indexOf(symbol);
  }

  #share(first: number, stop: number): number {
    return (this.#before[stop] ?? 0) - (this.#before[first] ?? 0);
  }

  #range(begun: string): [first: number, stop: number] {
    return [this.#firstFrom(begun), this.#firstFrom(`${begun}\uffff`)];
  }

  #firstFrom(word: string): number {
    let [low, high] = [0, this.#words.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.#words[middle] ?? "") < word) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
