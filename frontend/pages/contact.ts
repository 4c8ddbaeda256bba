import { SignalPlots } from "../plots/signal.ts";
import type { Context } from "./context.ts";
import { byId, onClick, setShown } from "./dom.ts";
import { QualityLine } from "./quality.ts";

/** The contact check, before the first task. */
export class ContactScreen {
  readonly #context: Context;
  readonly #quality: QualityLine;
  #plots: SignalPlots | null = null;

  constructor(context: Context) {
    this.#context = context;
    this.#quality = new QualityLine(context, "contact");
    onClick("contact-start", () => context.link.send({ type: "start" }));
  }

  draw(): void {
    const { contact, isStandIn } = this.#context;
    this.#quality.draw();
    const isRaw = this.#context.state.stream?.kind === "raw";
    setShown("trace", isRaw);
    setShown("no-trace", !isRaw);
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
