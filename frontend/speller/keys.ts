/** What can be selected, and what the speller asks of a page of keys. */

import { sum } from "./chances.ts";

export interface Key {
  /** A word's value is the whole word, and a phrase is whatever a board says. */
  kind: "word" | "letter" | "space" | "delete" | "sign" | "digit" | "command" | "phrase";
  value: string;
}

/** A key, and the probability that it is the one meant. One with no chance is not on offer. */
export interface Offer extends Key {
  chance: number;
}

export interface Keys {
  /** In the order of their places on the screen. */
  readonly offers: Offer[];
  /** How likely a command or a phrase must be before it is carried out. */
  readonly sure: number;
  /** Bayes' rule, given how well each of `offers` explains what the switch did. */
  weigh(likelihoods: number[], mostDeleted?: number): void;
}

export function isSame(one: Key, other: Key): boolean {
  return one.kind === other.kind && one.value === other.value;
}

/** A page of fixed keys, such as the person's phrases. Their chances may be given to any scale. */
export class Board implements Keys {
  readonly sure = 0.9;
  offers: Offer[];

  constructor(offers: Offer[]) {
    this.offers = offers;
    this.weigh([]);
  }

  weigh(likelihoods: number[]): void {
    const weights = this.offers.map(({ chance }, at) => chance * (likelihoods[at] ?? 1));
    const total = sum(weights);
    this.offers = this.offers.map((key, at) => ({ ...key, chance: (weights[at] ?? 0) / total }));
  }
}
