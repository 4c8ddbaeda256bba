import type { Side } from "./messages.ts";

const [SPACE, DELETE, AGAIN] = ["␣", "⌫", "↶"];

interface Place {
  text: string;
  left: string[];
}

/** Spelling by halving. The text lives only here: the server hears sides, and stores none. */
export class Speller {
  readonly #symbols: string[];
  readonly #earlier: Place[] = [];
  #now: Place;

  constructor(alphabet: string) {
    this.#symbols = [...alphabet, SPACE, DELETE];
    this.#now = { text: "", left: this.#symbols };
  }

  get text(): string {
    return this.#now.text;
  }

  get canUndo(): boolean {
    return this.#earlier.length > 0;
  }

  /** Once a letter is begun, the second half ends in a way out, so the switch can mend its errors. */
  get halves(): [string[], string[]] {
    const { left } = this.#now;
    const middle = Math.ceil(left.length / 2);
    const wayOut = left === this.#symbols ? [] : [AGAIN];
    return [left.slice(0, middle), [...left.slice(middle), ...wayOut]];
  }

  select(side: Side): void {
    const half = this.halves[side];
    this.#earlier.push(this.#now);
    this.#now =
      half.length > 1
        ? { text: this.text, left: half.filter((symbol) => symbol !== AGAIN) }
        : { text: this.#typed(half.join("")), left: this.#symbols };
  }

  undo(): void {
    this.#now = this.#earlier.pop() ?? this.#now;
  }

  #typed(symbol: string): string {
    if (symbol === AGAIN) return this.text;
    if (symbol === DELETE) return this.text.slice(0, -1);
    return this.text + (symbol === SPACE ? " " : symbol);
  }
}
