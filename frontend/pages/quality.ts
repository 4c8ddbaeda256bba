import type { Context } from "./context.ts";
import { byId, setText } from "./dom.ts";

// Long enough to read, since a blink is over in a moment.
const HINT_MS = 4000;

/** The contact in words, and the hint for the gravest recent fault. */
export class QualityLine {
  readonly #context: Context;
  readonly #name: string;
  readonly #seenAt = new Map<string, number>();

  constructor(context: Context, name: string) {
    this.#context = context;
    this.#name = name;
  }

  draw(): void {
    const { contact, contactText, live, setup } = this.#context;
    const now = performance.now();
    if (contact !== "good") this.#seenAt.clear();
    else for (const flag of live?.flags ?? []) this.#seenAt.set(flag, now);
    if (setup.kind === "open") this.#seenAt.delete("blink"); // there are no rests to save them for
    const recent = Object.entries(setup.hints).find(
      ([flag]) => now - (this.#seenAt.get(flag) ?? -HINT_MS) < HINT_MS,
    );
    setText(`${this.#name}-status`, contactText);
    setText(`${this.#name}-hint`, recent?.[1] ?? "");
    byId(`${this.#name}-status`).dataset.contact = contact;
  }
}
