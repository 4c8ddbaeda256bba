import { ErrorRates, type Measured } from "./error-rates.ts";
import { runAndRest, runs } from "./groups.ts";
import { type Board, isSame, type Key, type Keys, type Offer } from "./keys.ts";
import { Posterior, restOf } from "./posterior.ts";
import type { WordModel } from "./word-model.ts";

/** How the person selects: with two tasks, with two presses, or with one press as a light moves. */
export type Method = "choice" | "presses" | "scanning";

const SCANNED_GROUPS = 4;
// One of four groups is such strong evidence that a single false press could undo a whole word.
const DELETED_BY_A_PRESS = 1;
// The server takes 12 selections of one side for someone at rest. The groups change sides before
// that, so that someone who keeps meaning the same group does not look like one.
const SWAP_AFTER = [6, 9];

/** Turns selections into text and commands. The text lives only here: the server hears sides. */
export class Speller {
  /** What the next selection chooses between. */
  groups: Offer[][] = [];
  readonly method: Method;
  readonly rates: ErrorRates;
  readonly #model: WordModel;
  #letters: Posterior;
  #board: Board | null = null;
  #run = { side: -1, length: 0 };
  #isSwapped = false;

  constructor(model: WordModel, method: Method, measured: Measured, text = "") {
    this.#model = model;
    this.method = method;
    this.rates = new ErrorRates(measured);
    this.#letters = new Posterior(model, this.rates, text);
    this.#divide();
  }

  get text(): string {
    return this.#letters.text;
  }

  get offers(): Offer[] {
    return this.#keys.offers;
  }

  /** Of two groups, the one that is a run of keys. The other is all the rest. */
  get runSide(): number {
    return this.#isSwapped ? 1 : 0;
  }

  /** A board takes the place of the letters until null is shown. */
  show(board: Board | null): void {
    this.#board = board;
    this.#divide();
  }

  /**
   * Gives the command or phrase that is now sure, if one is. `late` is the chance that a press was
   * begun for the group before the one that it fell on.
   */
  select(group: number, late = 0): Key | null {
    const { groups, text } = this;
    const before = (group + groups.length - 1) % groups.length;
    const likelihoods = groups.map(
      (_, meant) =>
        (1 - late) * this.#chanceOf(group, meant) + late * this.#chanceOf(before, meant),
    );
    const explains = new Map(
      groups.flatMap((keys, at) => keys.map((key) => [key, likelihoods[at]] as const)),
    );
    const weights = this.offers.map((key) => explains.get(key) ?? 1);
    this.#keys.weigh(weights, this.method === "scanning" ? DELETED_BY_A_PRESS : Infinity);
    const chosen = late > 0.5 ? before : group;
    if (!this.#board) this.rates.note({ text, groups, chosen }, this.text);
    this.#followRun(chosen);
    // Only a key that was chosen by itself is carried out, or its neighbours could not be reached.
    const [alone, other] = groups[chosen] ?? [];
    const isAct = alone && !other && (alone.kind === "command" || alone.kind === "phrase");
    const chance = this.offers.find((key) => isAct && isSame(key, alone))?.chance ?? 0;
    if (alone && chance >= this.#keys.sure) return this.take(alone);
    this.#divide();
    return null;
  }

  /** A key that is beyond doubt, as one that was clicked is. Gives it back unless it only types. */
  take({ kind, value }: Key): Key | null {
    const isAct = kind === "command" || kind === "phrase";
    if (!this.#board) {
      let { text } = this;
      this.rates.settle(text);
      if (kind === "delete") text = text.slice(0, -1);
      else if (kind === "word") text += restOf(value, text);
      else if (!isAct) text += value;
      else if (value === "clear") text = "";
      this.#letters = new Posterior(this.#model, this.rates, text, isAct);
    }
    this.#divide();
    return isAct ? { kind, value } : null;
  }

  get #keys(): Keys {
    return this.#board ?? this.#letters;
  }

  #chanceOf(selected: number, meant: number): number {
    const wrong = this.rates.rate(this.method === "scanning" ? undefined : meant);
    return selected === meant ? 1 - wrong : wrong / (this.groups.length - 1);
  }

  #followRun(side: number): void {
    this.#run = { side, length: side === this.#run.side ? this.#run.length + 1 : 1 };
    const isDue = this.method === "choice" && SWAP_AFTER.includes(this.#run.length);
    if (isDue) this.#isSwapped = !this.#isSwapped;
  }

  #divide(): void {
    const keys = this.offers.filter(({ chance }) => chance > 0);
    this.groups = this.method === "scanning" ? runs(keys, SCANNED_GROUPS) : runAndRest(keys);
    if (this.#isSwapped) this.groups.reverse();
  }
}
