import type { State } from "../link/messages.ts";
import type { Context } from "./context.ts";
import { byId, onClick, setText } from "./dom.ts";
import { QualityLine } from "./quality.ts";
import { clock } from "./texts.ts";

/** An open recording: its length, its quality and the participant's tags. */
export class RecordingScreen {
  readonly #context: Context;
  readonly #quality: QualityLine;
  #listed: State["tags"] | null = null;

  constructor(context: Context) {
    this.#context = context;
    this.#quality = new QualityLine(context, "recording");
    const input = byId<HTMLInputElement>("tag-text");
    byId("tag-form").addEventListener("submit", (event) => {
      event.preventDefault();
      context.link.send({ type: "tag", sample: context.link.sampleForTag(), text: input.value });
      input.value = "";
    });
    onClick("recording-stop", () => byId<HTMLDialogElement>("recording-dialog").showModal());
    onClick("recording-confirm", () => context.link.send({ type: "stop" }));
  }

  draw(): void {
    const { live, state } = this.#context;
    const rate = state.stream?.rate_hz ?? 1;
    setText("recording-time", clock((live?.sample ?? state.stream?.samples ?? 0) / rate));
    this.#quality.draw();
    if (this.#listed === state.tags) return;
    this.#listed = state.tags;
    byId("tags").replaceChildren(
      ...state.tags.map(({ sample, text }) =>
        Object.assign(document.createElement("li"), {
          textContent: `${clock(sample / rate)} · ${text}`,
        }),
      ),
    );
    const used = new Set(state.tags.map((tag) => tag.text));
    byId("tag-choices").replaceChildren(...Array.from(used, (text) => new Option(text)));
  }
}
