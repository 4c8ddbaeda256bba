import { mixed, normalised, sum } from "./chances.ts";
import type { Key, Keys, Offer } from "./keys.ts";
import { COMMAND, DIGITS, lastWord, SIGNS, type WordModel } from "./word-model.ts";

/** Each command's share of the chance of any command. */
const COMMANDS = { speak: 0.5, clear: 0.15, copy: 0.08, keep: 0.05, phrases: 0.12, done: 0.1 };
const NEED_NO_TEXT = ["phrases", "done"];
const WORD_PLACES = 4;
const LEAST_WORD_CHANCE = 0.02;
// Typing and deleting lose no evidence, so neither has to wait for certainty.
const TYPE_AT = 0.7;
const DELETE_AT = 0.6;
// People change their minds, so no letter is ever beyond doubt, and none is ruled out for good.
const LEAST_DOUBT = 0.01;
const SECOND_THOUGHTS = 0.02;
// One command tends to follow another, as clearing follows speaking.
const COMMAND_AFTER_COMMAND = 0.5;

/** All the messages that begin with `text`. */
interface Branch {
  text: string;
  /** The chance of each next symbol, if the message does begin like this. */
  next: Float64Array;
  branches: Map<string, Branch>;
  parent: Branch | null;
  /** While it is part of the text: how much of the doubt about it is doubt about its parent. */
  inherited: number;
}

/**
 * The probability of every message, as a tree that grows where it is looked at. The text is a place
 * in that tree, and the delete key stands for every message that does not begin with the text.
 */
export class Posterior implements Keys {
  readonly sure = 0.98;
  offers: Offer[] = [];
  readonly #model: WordModel;
  readonly #characters: string;
  readonly #symbols: string[];
  readonly #habits: { overlooked: number };
  #at: Branch;
  #doubt = 0;
  #words: string[] = [];

  /** A person may overlook their word, and go for its next letter: `habits` says how often. */
  constructor(model: WordModel, habits: { overlooked: number }, text = "", afterCommand = false) {
    this.#habits = habits;
    this.#model = model;
    this.#characters = model.symbols.replace(COMMAND, "");
    this.#symbols = [...this.#characters, ...Object.keys(COMMANDS)];
    this.#at = this.#grow("", null);
    for (const character of text) {
      this.#at = this.#branch(this.#at, character);
      this.#at.inherited = this.#at.parent?.parent ? 0.5 : 0;
      this.#doubt = 5 * LEAST_DOUBT;
    }
    if (afterCommand && text) {
      const commands = this.#at.next.map((one, at) => (at < this.#characters.length ? 0 : one));
      this.#at.next = mixed(this.#at.next, normalised(commands), COMMAND_AFTER_COMMAND);
    }
    this.#offer();
  }

  get text(): string {
    return this.#at.text;
  }

  weigh(likelihoods: number[], mostDeleted = Infinity): void {
    const of = new Map(this.offers.map((key, at) => [name(key), likelihoods[at] ?? 1]));
    const here = this.#at;
    const { overlooked } = this.#habits;
    const weights = here.next.map((one, at) => one * (of.get(this.#symbols[at] ?? "") ?? 1));
    here.next = normalised(weights);
    let trust = (1 - this.#doubt) * sum(weights);
    for (const word of this.#words.filter(Boolean)) {
      const rest = restOf(word, here.text);
      const ratio = (of.get(`${word} `) ?? 1) / (of.get(rest.charAt(0)) ?? 1);
      trust *= this.#scale(here, rest, overlooked + (1 - overlooked) * ratio);
    }
    const doubt = this.#doubt * (of.get("delete") ?? 1);
    this.#doubt = doubt / (doubt + trust);
    for (let left = mostDeleted; left && this.#at.parent && this.#doubt >= DELETE_AT; left--) {
      this.#delete(this.#at.parent);
    }
    for (let sure = this.#sureCharacter(); sure; sure = this.#sureCharacter()) this.#type(sure);
    this.#offer();
  }

  /** Multiplies the messages that go on with `rest`, and gives what that does to the branch. */
  #scale(branch: Branch, rest: string, factor: number): number {
    const first = rest.charAt(0);
    const inner =
      rest.length > 1 ? this.#scale(this.#branch(branch, first), rest.slice(1), factor) : factor;
    const place = this.#characters.indexOf(first);
    const weights = branch.next.slice();
    weights[place] = inner * (weights[place] ?? 0);
    branch.next = normalised(weights);
    return sum(weights);
  }

  #sureCharacter(): string {
    const place = this.#at.next.findIndex((one) => one * (1 - this.#doubt) >= TYPE_AT);
    return this.#characters.charAt(place);
  }

  #type(character: string): void {
    const before = this.#doubt;
    const doubt = 1 - this.#chanceOf(character);
    const added = Math.max(0, LEAST_DOUBT - doubt);
    const inherited = this.#at.parent ? (before + added / 2) / (doubt + added) : 0;
    this.#at = Object.assign(this.#branch(this.#at, character), { inherited });
    this.#doubt = doubt + added;
  }

  #delete(parent: Branch): void {
    const { inherited, text } = this.#at;
    const place = this.#characters.indexOf(text.slice(-1));
    const others = (next: Float64Array) => normalised(next.map((p, at) => (at === place ? 0 : p)));
    const instead = mixed(others(parent.next), others(this.#prior(parent.text)), SECOND_THOUGHTS);
    const weights = instead.map((one) => one * this.#doubt * (1 - inherited));
    weights[place] = 1 - this.#doubt;
    parent.next = normalised(weights);
    this.#at = parent;
    this.#doubt = parent.parent ? Math.max(LEAST_DOUBT, this.#doubt * inherited) : 0;
  }

  #chanceOf(rest: string): number {
    let [branch, chance] = [this.#at, 1 - this.#doubt];
    for (let at = 0; at < rest.length && chance > 0; at++) {
      if (at) branch = this.#branch(branch, rest.charAt(at - 1));
      chance *= branch.next[this.#characters.indexOf(rest.charAt(at))] ?? 0;
    }
    return chance;
  }

  /** A word keeps its place for as long as it is on offer, and takes its chance from its letter. */
  #offer(): void {
    const { next, text } = this.#at;
    const noticed = 1 - this.#habits.overlooked;
    const likely = new Map(
      this.#model
        .completions(lastWord(text))
        .map((word) => [word, this.#chanceOf(restOf(word, text))] as const)
        .filter(([, chance]) => chance >= LEAST_WORD_CHANCE)
        .sort((a, b) => b[1] - a[1])
        .slice(0, WORD_PLACES),
    );
    const fresh = [...likely.keys()].filter((word) => !this.#words.includes(word));
    this.#words = Array.from({ length: WORD_PLACES }, (_, at) => this.#words[at] ?? "").map(
      (word) => (likely.has(word) ? word : (fresh.shift() ?? "")),
    );
    const words = this.#words.map(
      (value): Offer => ({ kind: "word", value, chance: noticed * (likely.get(value) ?? 0) }),
    );
    const initials = this.#words.map((word) => word && restOf(word, text).charAt(0));
    const others = this.#symbols.map((value, at): Offer => {
      const taken = words.filter((_, place) => initials[place] === value);
      const chance = (1 - this.#doubt) * (next[at] ?? 0) - sum(taken.map((one) => one.chance));
      return { kind: kindOf(value), value, chance };
    });
    others.splice(this.#model.letters.length + 1, 0, {
      kind: "delete",
      value: "delete",
      chance: this.#doubt,
    });
    this.offers = [...words, ...others];
  }

  #branch(parent: Branch, character: string): Branch {
    const branch = parent.branches.get(character) ?? this.#grow(parent.text + character, parent);
    parent.branches.set(character, branch);
    return branch;
  }

  #grow(text: string, parent: Branch | null): Branch {
    return { text, next: this.#prior(text), branches: new Map(), parent, inherited: 0 };
  }

  #prior(text: string): Float64Array {
    const chances = this.#model.next(lastWord(text));
    const prior = new Float64Array(this.#symbols.length);
    prior.set(chances);
    const shares = Object.entries(COMMANDS).map(([command, share]) =>
      text ? share : NEED_NO_TEXT.includes(command) ? 1 : 0,
    );
    prior.set(
      shares.map((share) => share * (chances.at(-1) ?? 0)),
      this.#characters.length,
    );
    return text ? prior : normalised(prior);
  }
}

/** What a word's key adds to the text. */
export function restOf(word: string, text: string): string {
  return `${word.slice(lastWord(text).length)} `;
}

/** The key that someone who wants to write `message` goes for. Undefined once it is written. */
export function keyTowards<Found extends Key>(
  message: string,
  text: string,
  keys: Found[],
): Found | undefined {
  if (!message.startsWith(text)) return keys.find((key) => key.kind === "delete");
  const rest = message.slice(text.length);
  return keys.find(({ kind, value }) =>
    kind === "word" ? value && rest.startsWith(restOf(value, text)) : value === rest[0],
  );
}

function name({ kind, value }: Key): string {
  return kind === "word" ? (value ? `${value} ` : "") : value;
}

function kindOf(symbol: string): Key["kind"] {
  if (symbol in COMMANDS) return "command";
  if (symbol === " ") return "space";
  return DIGITS.includes(symbol) ? "digit" : SIGNS.includes(symbol) ? "sign" : "letter";
}
