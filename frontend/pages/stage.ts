import { hush, narrate } from "../access/speech.ts";
import type { MentalTask } from "../link/messages.ts";
import { fallingChime, risingChime, taskTune } from "../stimuli/sounds.ts";
import { isArrow, present } from "../stimuli/stimuli.ts";
import type { Context } from "./context.ts";
import { byId, setAuto, setShown, setText } from "./dom.ts";
import { texts } from "./texts.ts";

// Past this pace the stage would flicker, so it shows one calm line instead.
const FASTEST_SHOWN = 8;
const FASTEST_HEARD = 2;
const [LEAST_READING_S, LETTERS_A_SECOND, BREAK_S] = [4, 15, 20];

type Mode = "message" | "explain" | "countdown" | "stimulus";

/** The middle of the task screen: what to do now. */
export class Stage {
  readonly #context: Context;
  #endTune = () => {};

  constructor(context: Context) {
    this.#context = context;
  }

  message(title: string, detail = ""): void {
    this.#draw("message", title, detail);
  }

  /** The first time, and after a trial that was set aside. It waits for "ready". */
  explain(task: MentalTask, why: string): void {
    const [title, detail] = isArrow(task) ? [texts.arrows, task.instructions] : next(task);
    this.#draw("explain", title, detail);
    setAuto(byId("stage-ready"), LEAST_READING_S + (why + detail).length / LETTERS_A_SECOND);
    this.#name(task, `${why} ${title}. ${detail}`.trim());
  }

  rest(task?: MentalTask): void {
    this.message(texts.rest, texts.restDetail);
    if (task && !isArrow(task)) this.#name(task, task.title);
  }

  offerBreak(): void {
    const hasPress = Boolean(this.#context.state.press?.switches.length);
    const detail = hasPress ? texts.breakWithPress : texts.breakDetail;
    this.#draw("explain", texts.break, detail);
    setAuto(byId("stage-ready"), BREAK_S);
    narrate(`${texts.break}. ${detail}`);
  }

  #name(task: MentalTask, words: string): void {
    const { setup, speed } = this.#context;
    if (speed <= FASTEST_HEARD && !narrate(words) && !isArrow(task)) {
      this.#endTune = taskTune(setup.tasks.indexOf(task));
    }
  }

  count(task: MentalTask, secondsLeft: number): void {
    if (isArrow(task)) {
      if (this.#draw("stimulus", texts.getReady, "")) byId("stimulus").dataset.stimulus = "ready";
      return;
    }
    this.#draw("countdown", ...next(task));
    if (this.#context.speed <= FASTEST_HEARD) setText("stage-count", `${secondsLeft}`);
  }

  /** Returns what ends it. */
  present(task: MentalTask, seconds: number): () => void {
    if (!this.#draw("stimulus", task.title, "")) return () => {};
    // A sound that differed between tasks could be what the model learns. So could a screen reader.
    setText("stage-voice", texts.begin);
    hush();
    this.#endTune();
    risingChime();
    const stop = present(task, byId("stimulus"), seconds);
    return () => {
      stop();
      fallingChime();
      this.rest();
    };
  }

  #draw(mode: Mode, title: string, detail: string): boolean {
    const { speed, state } = this.#context;
    const area = byId("stimulus").dataset;
    if (area.stimulus === "ready") delete area.stimulus;
    const calm = speed > FASTEST_SHOWN && state.state === "running";
    for (const id of ["stage-title", "stage-detail"]) {
      byId(id).toggleAttribute("data-spoken", state.state === "paused");
    }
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

function next({ eyes_closed, instructions, title }: MentalTask): [string, string] {
  return [texts.next(title), eyes_closed ? `${instructions} ${texts.eyesClosed}` : instructions];
}
