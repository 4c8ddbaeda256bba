import { speak } from "../access/speech.ts";
import type { Context } from "../pages/context.ts";
import { byId, setShown, setText } from "../pages/dom.ts";
import type { Outcome } from "../use/tones.ts";
import type { Measured } from "./error-rates.ts";
import { Board, type Key, type Offer } from "./keys.ts";
import { capOf, describe, echo, nameOf } from "./naming.ts";
import { Phrases } from "./phrases.ts";
import { type Method, Speller } from "./speller.ts";
import { texts } from "./texts.ts";
import { type WordCounts, WordModel } from "./word-model.ts";

export type Page = keyof typeof texts.title;

/** The screen that the keyboard is on. */
export interface Host {
  place: HTMLElement;
  method: Method;
  measured: Measured;
  /** The groups are new, and not through a selection. */
  changed(): void;
  tell(outcome: Outcome): void;
  leave(): void;
}

const LOADING_MS = 15_000;
// Beside a phrase or an answer.
const COMMAND_WEIGHT = 0.4;

/** The letters and the boards on the screen, and what their commands do. One text serves all. */
export class Keyboard {
  page: Page = "letters";
  readonly #phrases: Phrases;
  #host: Host | null = null;
  #speller: Speller | null = null;
  #model = new WordModel(texts.letters, []);
  #words: "unasked" | "loading" | "loaded" | "failed" = "unasked";
  #drawn: Offer[] = [];

  constructor(context: Context) {
    this.#phrases = new Phrases(Boolean(context.setup.station));
    byId("phrase-form").addEventListener("submit", (event) => {
      event.preventDefault();
      const field = byId<HTMLInputElement>("phrase-new");
      const text = this.#phrases.keep(field.value);
      if (text === texts.kept) field.value = "";
      this.#turnTo("phrases");
      this.#host?.tell({ kind: "first", text });
      this.#host?.changed();
    });
  }

  /** False while the groups are about to change, so that no selection can be meant for them. */
  get isReady(): boolean {
    return this.page !== "letters" || this.#words !== "loading";
  }

  get groupCount(): number {
    return this.#speller?.groups.length ?? 0;
  }

  get runSide(): number {
    return this.#speller?.runSide ?? 0;
  }

  open(host: Host, page: Page): void {
    this.#host = host;
    host.place.append(byId("keyboard"));
    this.#restart(host);
    this.#turnTo(page);
  }

  describe(group: number): string {
    if (!this.#speller) return "";
    const { groups, method, offers, runSide, text } = this.#speller;
    const keys = groups[group] ?? [];
    const isRest = method !== "scanning" && group !== runSide && keys.length > 2;
    return isRest ? texts.rest : describe(keys, offers, text);
  }

  /** False if nothing came of it yet, so that the host has been told nothing. */
  select(group: number, late = 0): boolean {
    return this.isReady && this.#apply((speller) => speller.select(group, late));
  }

  /** With scanning only the `lit` group is marked, and otherwise each key has its side's colour. */
  draw(lit: number | null = null): void {
    if (!this.#speller) return;
    const { groups, method, offers, text } = this.#speller;
    Object.assign(byId("keyboard").dataset, { page: this.page, method });
    byId("keyboard").toggleAttribute("data-loading", !this.isReady);
    setText("spelt", text);
    setShown("spelt", this.page === "letters");
    setShown("phrase-form", this.page === "phrases");
    const notices: Record<string, string> = { loading: texts.loading, failed: texts.noWords };
    setText("keyboard-notice", (this.page === "letters" && notices[this.#words]) || "");
    const buttons = this.#buttons(offers);
    for (const [at, key] of offers.entries()) {
      const button = buttons[at] as HTMLButtonElement;
      const group = this.isReady ? groups.findIndex((one) => one.includes(key)) : -1;
      if (button.textContent !== capOf(key)) button.textContent = capOf(key);
      button.ariaLabel = key.value in texts.characters ? nameOf(key) : null;
      button.disabled = key.chance <= 0;
      // Nobody who scans can scroll.
      const isNewlyLit = group === lit && button.dataset.lit !== "true";
      if (isNewlyLit) button.scrollIntoView({ block: "nearest" });
      Object.assign(button.dataset, { kind: key.kind, key: key.value, group, lit: group === lit });
    }
  }

  /** The same buttons for as long as the page stays, or one would be replaced under the pointer. */
  #buttons(offers: Offer[]): Element[] {
    const keys = byId("keys");
    if (offers.length !== this.#drawn.length) {
      const buttons = offers.map(() => document.createElement("button"));
      for (const [at, button] of buttons.entries()) {
        button.addEventListener("click", () => this.#clicked(this.#drawn[at]));
      }
      keys.replaceChildren(...buttons);
    }
    this.#drawn = offers;
    return [...keys.children];
  }

  #clicked(key: Key | undefined): void {
    this.#host?.changed();
    if (key) this.#apply((speller) => speller.take(key));
  }

  #apply(step: (speller: Speller) => Key | null): boolean {
    if (!this.#speller) return false;
    const before = this.#speller.text;
    const act = step(this.#speller);
    const { text } = this.#speller;
    if (act?.kind === "phrase") this.#usePhrase(act.value);
    else if (act) this.#obey(act.value, text);
    else if (text !== before)
      this.#host?.tell({ kind: "typed", text: "", spoken: echo(before, text) });
    return act !== null || text !== before;
  }

  #obey(command: string, text: string): void {
    if (command === "speak") this.#say(text);
    else if (command === "copy") void this.#copy(text);
    else if (command === "clear") this.#report(texts.cleared);
    else if (command === "keep") this.#report(this.#phrases.keep(text));
    else if (command === "done") this.#host?.leave();
    else if (command === "yes" || command === "no") {
      this.#turnTo("answers");
      this.#host?.tell({ kind: command, text: texts.commands[command] ?? "" });
    } else {
      this.#turnTo(command as Page);
      this.#host?.tell({ kind: "typed", text: "", spoken: texts.title[this.page] });
    }
  }

  #usePhrase(phrase: string): void {
    if (this.page === "removing") {
      this.#phrases.remove(phrase);
      this.#report(texts.removed(phrase));
    } else this.#say(phrase);
    this.#turnTo("phrases");
  }

  /** These are the person's own words, so they are spoken even if the page's are turned off. */
  #say(text: string): void {
    if (speak(text.trim())) this.#host?.tell({ kind: null, text: texts.said(text) });
    else this.#host?.tell({ kind: "none", text: texts.noVoice(text) });
  }

  async #copy(text: string): Promise<void> {
    try {
      await navigator.clipboard.writeText(text.trim());
      this.#report(texts.copied);
    } catch {
      getSelection()?.selectAllChildren(byId("spelt"));
      this.#host?.tell({ kind: "none", text: texts.notCopied });
    }
  }

  #report(text: string): void {
    this.#host?.tell({ kind: "correct", text });
  }

  #turnTo(page: Page): void {
    this.page = page;
    const keys = (kind: Key["kind"], values: string[], chance: number) =>
      values.map((value) => ({ kind, value, chance }));
    const commands = (...values: string[]) => keys("command", values, COMMAND_WEIGHT);
    const phrases = keys("phrase", this.#phrases.all, 1);
    const boards = {
      letters: null,
      phrases: [
        ...phrases,
        ...commands("letters", ...(phrases.length ? ["removing"] : []), "done"),
      ],
      removing: [...phrases, ...commands("phrases")],
      answers: [...keys("command", ["yes", "no"], 1), ...commands("done")],
    };
    const offers = boards[page];
    this.#speller?.show(offers && new Board(offers));
    if (page === "letters" && (this.#words === "unasked" || this.#words === "failed")) {
      void this.#load();
    }
  }

  async #load(): Promise<void> {
    this.#words = "loading";
    try {
      const signal = AbortSignal.timeout(LOADING_MS);
      const response = await fetch(byId("keyboard").dataset.words ?? "", { signal });
      const counts: WordCounts = (await response.json()).words;
      this.#model = new WordModel(texts.letters, counts, this.#phrases.words);
      this.#words = "loaded";
    } catch {
      this.#words = "failed";
    }
    if (!this.#host) return;
    this.#restart(this.#host);
    if (this.page !== "letters") this.#turnTo(this.page);
    this.#host.changed();
  }

  #restart({ method, measured }: Host): void {
    this.#speller = new Speller(this.#model, method, measured, this.#speller?.text);
  }
}
