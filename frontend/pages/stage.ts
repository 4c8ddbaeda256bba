import type { MentalTask } from "../link/messages.ts";
import { isArrow, present } from "../stimuli/stimuli.ts";
import type { Context } from "./context.ts";
import { byId, setShown, setText } from "./dom.ts";
import { texts } from "./texts.ts";

// Past this pace the stage would flicker, so it shows one calm line instead.
const FASTEST_SHOWN = 8;

type Mode = "message" | "explain" | "countdown" | "stimulus";

/** The middle of the task screen: what to do now. */
export class Stage {
  readonly #context: Context;

  constructor(context: Context) {
    this.#context = context;
  }

  message(title: string, detail = ""): void {
    this.#draw("message", title, detail);
  }

  explain(task: MentalTask, needsClick: boolean): void {
    if (isArrow(task)) {
      if (needsClick) this.#draw("explain", texts.arrows, task.instructions);
      else this.message(texts.rest);
      return;
    }
    const sounds = task.eyes_closed ? ` ${texts.eyesClosed}` : "";
    this.#draw(
      needsClick ? "explain" : "message",
      texts.next(task.title),
      task.instructions + sounds,
    );
  }

  count(task: MentalTask, secondsLeft: number): void {
    if (isArrow(task)) {
      if (this.#draw("stimulus", texts.getReady, "")) byId("stimulus").dataset.stimulus = "ready";
      return;
    }
    if (this.#context.speed > 2) return;
    byId("stage").dataset.mode = "countdown";
    setShown("stage-ready", false);
    setText("stage-count", `${secondsLeft}`);
  }

  /** Returns what ends it. */
  present(task: MentalTask, seconds: number): () => void {
    if (!this.#draw("stimulus", task.title, "")) return () => {};
    setText("stage-voice", texts.begin(task.title));
    const stop = present(task, byId("stimulus"), seconds);
    return () => {
      stop();
      this.message(texts.rest);
    };
  }

  #draw(mode: Mode, title: string, detail: string): boolean {
    const { speed, state } = this.#context;
    const area = byId("stimulus").dataset;
    if (area.stimulus === "ready") delete area.stimulus;
    const calm = speed > FASTEST_SHOWN && state.state === "running";
    byId("stage").dataset.mode = calm ? "message" : mode;
    setText("stage-title", calm ? texts.fast : title);
    setText("stage-detail", calm ? "" : detail);
    setText("stage-voice", calm ? texts.fast : `${title}. ${detail}`);
    setText("stage-count", "");
    setShown("stage-ready", mode === "explain");
    if (mode === "explain") byId("stage-ready").focus();
    return !calm;
  }
}
