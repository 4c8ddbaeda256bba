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
    const isPressFirst = this.#context.state.press?.offer === "first";
    setShown("contact-press", isPressFirst);
    byId("contact-start").classList.toggle("primary", !isPressFirst);
    for (const id of ["contact-press", "contact-start"]) {
      byId<HTMLButtonElement>(id).disabled = contact !== "good" && !isStandIn;
    }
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
