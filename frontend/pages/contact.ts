import { speak } from "../access/speech.ts";
import { SignalPlots } from "../plots/signal.ts";
import { texts as pressTexts } from "../press/texts.ts";
import { risingChime } from "../stimuli/sounds.ts";
import type { Context } from "./context.ts";
import { byId, onClick, setAuto, setShown, setText } from "./dom.ts";
import { QualityLine } from "./quality.ts";
import { texts } from "./texts.ts";

const FITTING_S = 12;

/** The contact check, before the first task. */
export class ContactScreen {
  readonly #context: Context;
  readonly #quality: QualityLine;
  #plots: SignalPlots | null = null;

  constructor(context: Context) {
    this.#context = context;
    this.#quality = new QualityLine(context, "contact");
    onClick("contact-start", () => context.link.send({ type: "start" }));
    onClick("sound-test", () => {
      const isSpoken = speak(texts.sound.spoken);
      if (!isSpoken) risingChime();
      setText("sound-result", texts.sound[isSpoken ? "spoken" : "tones"]);
    });
  }

  draw(): void {
    const { contact, isStandIn } = this.#context;
    this.#quality.draw();
    byId("contact-status").toggleAttribute("data-spoken", contact === "good");
    const isRaw = this.#context.state.stream?.kind === "raw";
    setShown("trace", isRaw);
    setShown("no-trace", !isRaw);
    const isMuse = this.#context.state.stream?.channels.includes("TP9") ?? false;
    const isNeuroSky = this.#context.state.stream?.unit === "counts";
    setShown("fit", !isStandIn);
    for (const end of ["", "-text"]) {
      setShown(`fit-muse${end}`, isMuse);
      setShown(`fit-neurosky${end}`, isNeuroSky);
    }
    const isPressFirst = this.#context.state.press?.offer === "first";
    // An open recording goes on unwatched, so its wearer starts it on purpose.
    const hasTasks = this.#context.setup.kind !== "open";
    const hasPress = Boolean(this.#context.state.press?.switches.length);
    setText("contact-press", pressTexts.offer[hasPress ? "use" : "set"]);
    setAuto(byId("contact-press"), !hasPress && FITTING_S);
    setShown("contact-connect", contact === "none" && !isStandIn);
    setAuto(byId("contact-start"), hasTasks && !isPressFirst && FITTING_S);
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
