/** How the person likes the page to behave. It stays in this browser. */

import { recall, remember } from "../pages/dom.ts";

// How much longer than usual the page waits. With "off" it waits for a click.
const PACES: Record<string, number> = { slow: 2, normal: 1, fast: 0.5, off: 1 };

class Preference {
  readonly #key: string;
  value: string;

  constructor(name: string, usual: string) {
    this.#key = `bciweb-${name}`;
    this.value = (globalThis.document && recall(this.#key)) ?? usual;
    const controls = globalThis.document?.querySelectorAll<HTMLInputElement>(`[name=${name}]`);
    for (const control of controls ?? []) {
      control.checked = control.value === this.value;
      control.addEventListener("change", () => {
        this.value = control.value;
        remember(this.#key, this.value);
      });
    }
  }
}

const pace = new Preference("pace", "normal");
const voice = new Preference("voice", "on");

export const preferences = {
  goesOnByItself: () => pace.value !== "off",
  /** What to multiply any wait for the person by. */
  patience: () => PACES[pace.value] ?? 1,
  wantsSpeech: () => voice.value === "on",
};
