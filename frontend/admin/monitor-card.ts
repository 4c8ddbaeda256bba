import { axis, LivePlot } from "../plots/plot.ts";

interface Signal {
  sample: number;
  contact: number;
  flags: string[];
  bins: number[] | null;
  hz: number[];
}

export interface Watched {
  id: number;
  subject: string;
  site: string;
  source: string;
  state: string;
  storing: boolean;
  cue: number;
  step: string;
  press: string;
  recorded_s: number;
  excluded: string;
  actions: string[];
  signal: Signal | null;
}

const SILENT_AFTER_MS = 4000;
const TICKS_HZ = [1, 3, 10, 30, 100];
const FAULTS: Record<string, string> = {
  no_contact: "No contact",
  flat: "Flat signal",
  clipping: "Clipping",
  hum_50: "Mains hum",
  hum_60: "Mains hum",
};

/** One session. It is updated in place, so that a half-typed note and the focus stay. */
export class Card {
  readonly #element: HTMLElement;
  #session: Watched;
  #plot: LivePlot | null = null;
  #signalAt = performance.now();
  #hasMoved = false;

  constructor(element: HTMLElement, session: Watched, link: string, send: (act: object) => void) {
    this.#element = element;
    this.#session = session;
    this.#part<HTMLAnchorElement>("subject").href = link;
    for (const button of this.#buttons()) {
      button.addEventListener("click", () => {
        const { action } = button.dataset;
        const { id, cue, subject } = this.#session;
        if (action === "end" && !confirm(`End the session of ${subject}? It cannot go on.`)) return;
        send({ type: "act", session: id, action, cue, text: this.#input.value });
      });
    }
  }

  show(session: Watched): void {
    if (session.signal?.sample !== this.#session.signal?.sample) {
      this.#signalAt = performance.now();
      this.#hasMoved = true;
    }
    this.#session = session;
    const [contact, isBad] = this.#contact();
    this.#set("subject", session.subject);
    this.#set("site", session.site);
    this.#set("source", session.source === "Headset" ? "" : session.source.toLowerCase());
    this.#set("state", session.state === "paused" ? "paused" : "");
    // Before the first trial, "0 s recorded" would suggest that nothing is being stored.
    const recorded = session.recorded_s ? ` · ${session.recorded_s} s recorded` : "";
    this.#set("step", session.step + recorded);
    this.#set("press", session.press);
    this.#set("excluded", session.excluded && `Excluded from analyses: ${session.excluded}`);
    this.#set("contact", contact);
    this.#part("contact").classList.toggle("bw-bad", isBad);
    for (const button of this.#buttons()) {
      button.hidden = !session.actions.includes(button.dataset.action ?? "");
    }
    if (session.signal?.bins) this.#spectrum(session.signal.hz, session.signal.bins);
  }

  answer(action: string, message: string, isDone: boolean): void {
    this.#set("answer", message);
    this.#part("answer").classList.toggle("bw-bad", !isDone);
    if (isDone && (action === "note" || action === "exclude")) this.#input.value = "";
  }

  /** The session is over. A card with a half-typed note stays until that is sent or cleared. */
  retire(): boolean {
    if (!this.#input.value) return true;
    this.show({ ...this.#session, step: "The session is over", actions: ["note", "exclude"] });
    return false;
  }

  remove(): void {
    this.#plot?.remove();
    this.#element.remove();
  }

  #contact(): [string, boolean] {
    const { signal, storing } = this.#session;
    if (!storing) return ["No page is open, so nothing is stored", true];
    if (!signal || performance.now() - this.#signalAt > SILENT_AFTER_MS) {
      return ["No signal is arriving", true];
    }
    if (!this.#hasMoved) return ["Waiting for signal…", false];
    const fault = signal.contact
      ? "Poor contact"
      : signal.flags.map((f) => FAULTS[f]).find(Boolean);
    return [fault ?? "Good contact", fault !== undefined];
  }

  #spectrum(hz: number[], bins: number[]): void {
    const range: [number, number] = [hz[0] ?? 1, (hz.at(-1) ?? 1) * 1.01];
    this.#plot ??= new LivePlot(
      this.#part("spectrum"),
      1,
      { x: { time: false, distr: 3, range } },
      [
        axis("Frequency (Hz)", { splits: () => TICKS_HZ, filter: (_, ticks) => ticks, size: 30 }),
        axis("Log power", { size: 40 }),
      ],
    );
    this.#plot.show(hz, [bins]);
  }

  get #input(): HTMLInputElement {
    return this.#part<HTMLInputElement>("text");
  }

  #buttons(): NodeListOf<HTMLButtonElement> {
    return this.#element.querySelectorAll("button");
  }

  #part<Found extends HTMLElement = HTMLElement>(name: string): Found {
    return this.#element.querySelector(`[data-part=${name}]`) as Found;
  }

  #set(name: string, text: string): void {
    const part = this.#part(name);
    if (part.textContent !== text) part.textContent = text;
    part.hidden = !text;
  }
}
