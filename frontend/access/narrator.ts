import { isSpeaking, narrate } from "./speech.ts";

/** Says a screen's words when it appears, and from then on only those that change. */
export class Narrator {
  #place: Element | null = null;
  #said: string[] = [];

  /** `more` is said after the parts that are marked `data-spoken`. */
  follow(place: Element | null, more: string[]): void {
    const isNew = place !== this.#place;
    // A flickering contact must not cut an instruction short.
    if (!isNew && isSpeaking()) return;
    const marked = [...(place?.querySelectorAll("[data-spoken], dialog h2, dialog h2 + p") ?? [])];
    const parts = marked.filter((one) => one.checkVisibility()).map((one) => one.textContent ?? "");
    const all = [...new Set([...parts, ...more])].filter(Boolean);
    const news = all.filter((part) => isNew || !this.#said.includes(part));
    [this.#place, this.#said] = [place, all];
    if (news.length) narrate(news.map((part) => part.replace(/[^.?!…]$/, "$&.")).join(" "));
  }
}
