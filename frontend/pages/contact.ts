import { SignalPlots } from "../plots/signal.ts";
import type { Context } from "./context.ts";
import { byId, onClick, setText } from "./dom.ts";
import { texts } from "./texts.ts";

/** The contact check, before the first task. */
export class ContactScreen {
  readonly #context: Context;
  #plots: SignalPlots | null = null;

  constructor(context: Context) {
    this.#context = context;
    onClick("contact-start", () => context.link.send({ type: "start" }));
  }

  draw(): void {
    const { contact, isStandIn } = this.#context;
    setText("contact-status", texts.contact[contact]);
    byId("contact-status").dataset.contact = contact;
    byId<HTMLButtonElement>("contact-start").disabled = contact !== "good" && !isStandIn;
  }

  plot(): void {
    const { live, state } = this.#context;
    if (!live || !state.stream) return;
    if (this.#plots?.stream.id !== state.stream.id) {
      this.#plots?.remove();
      this.#plots = new SignalPlots(state.stream, byId("trace"), byId("spectrum"));
    }
    this.#plots.show(live);
  }
}
