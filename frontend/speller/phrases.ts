import { recall, remember } from "../pages/dom.ts";
import { texts } from "./texts.ts";

const STORE = "bciweb-phrases";
const MOST = 24;
const LONGEST = 200;

/** The person's own phrases. They stay in this browser, or on a shared computer in this page. */
export class Phrases {
  all: string[];
  readonly #isShared: boolean;

  constructor(isShared: boolean) {
    this.#isShared = isShared;
    this.all = (isShared ? null : stored()) ?? texts.firstPhrases;
  }

  get words(): string[] {
    return this.all.flatMap((phrase) => phrase.toLowerCase().split(/[\s,.?!]+/));
  }

  /** Gives what to tell the person. */
  keep(text: string): string {
    const phrase = text.trim();
    if (!phrase) return texts.nothingYet;
    if (this.all.includes(phrase)) return texts.kept;
    if (phrase.length > LONGEST) return texts.tooLong(LONGEST);
    if (this.all.length >= MOST) return texts.tooMany(MOST);
    this.#store([...this.all, phrase]);
    return texts.kept;
  }

  remove(phrase: string): void {
    this.#store(this.all.filter((one) => one !== phrase));
  }

  #store(all: string[]): void {
    this.all = all;
    if (!this.#isShared) remember(STORE, JSON.stringify(all));
  }
}

function stored(): string[] | null {
  try {
    const found: unknown = JSON.parse(recall(STORE) ?? "");
    return Array.isArray(found) ? found.filter((one) => typeof one === "string") : null;
  } catch {
    return null;
  }
}
