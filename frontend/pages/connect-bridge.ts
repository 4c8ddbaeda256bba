import { type BridgeSource, bridgeOptions, type Model } from "../headsets/models.ts";
import { texts } from "../headsets/texts.ts";
import type { SessionLink } from "../link/session.ts";
import { byId, onClick, setShown, setText } from "./dom.ts";

/** The bridge command, ready to copy. */
export class BridgePanel {
  readonly #link: SessionLink;
  readonly #choices = [...byId("bridge-sources").querySelectorAll("input")];
  #model: Model | null = null;
  #code = "";

  constructor(link: SessionLink) {
    this.#link = link;
    onClick("bridge-renew", () => this.renew());
    byId("bridge-sources").addEventListener("change", () => this.#draw());
  }

  show(model: Model): void {
    this.#model = model;
    for (const choice of this.#choices) {
      choice.checked = choice.value === model.bridge[0];
      const label = choice.closest("label");
      if (label) label.hidden = !model.bridge.includes(choice.value as BridgeSource);
    }
    setShown("bridge-sources", model.bridge.length > 1);
    this.#draw();
  }

  async renew(): Promise<void> {
    this.#code = "";
    this.#draw();
    const { code, life_s } = await this.#link.newCode();
    this.#code = code;
    setText("bridge-life", texts.codeLife(Math.round(life_s / 60)));
    this.#draw();
  }

  #draw(): void {
    if (!this.#model) return;
    const chosen = this.#choices.find((choice) => choice.checked)?.value as BridgeSource;
    const source = chosen ?? this.#model.bridge[0];
    for (const help of byId("bridge").querySelectorAll<HTMLElement>("[data-source]")) {
      help.hidden = help.dataset.source !== source;
    }
    const options = bridgeOptions(this.#model, source);
    const command = `bciweb bridge ${options} --server ${location.origin} --code ${this.#code}`;
    setText("bridge-command", this.#code ? command : texts.awaitingCode);
    byId<HTMLButtonElement>("bridge-copy").disabled = !this.#code;
  }
}
