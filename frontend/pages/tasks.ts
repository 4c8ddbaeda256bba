import type { Context } from "./context.ts";
import { CueRunner } from "./cue.ts";
import { byId, onClick, setAuto, setShown, setText } from "./dom.ts";
import { Stage } from "./stage.ts";
import { texts } from "./texts.ts";

const RETURNING_S = 6;

/** The screen on which trials are recorded: progress, the stage and the controls. */
export class TaskScreen {
  readonly #context: Context;
  readonly #stage: Stage;
  readonly #runner: CueRunner;
  #running: { cue: number; abort: AbortController } | null = null;
  // A cue that was shown or given up here, of which the server may not have heard yet.
  #over = -1;
  #wasHidden = false;

  constructor(context: Context) {
    this.#context = context;
    this.#stage = new Stage(context);
    this.#runner = new CueRunner(context, this.#stage);
    const dialog = byId<HTMLDialogElement>("stop-dialog");
    onClick("pause", () => {
      this.#wasHidden = false;
      if (context.state.state === "paused") context.link.send({ type: "resume" });
      else this.pause();
    });
    onClick("redo", () => this.#abandon("redo"));
    onClick("decline", () => this.#abandon("decline"));
    onClick("stop", () => {
      this.pause();
      dialog.showModal();
    });
    onClick("stop-confirm", () => context.link.send({ type: "stop" }));
    document.addEventListener("visibilitychange", () => this.#pauseIfHidden());
  }

  pause(): void {
    const { setup, state } = this.#context;
    if (state.state === "running" && setup.kind !== "open") this.#abandon("pause");
  }

  /** Only while the page waits for "ready": at other times a task itself could press. */
  pressed(): boolean {
    const isWaiting = byId("stage-ready").checkVisibility();
    if (isWaiting) this.pause();
    return isWaiting;
  }

  /** Nobody sees the cues of a hidden tab, and its timers run late. A stand-in needs neither. */
  #pauseIfHidden(): void {
    const { isStandIn, state } = this.#context;
    if (!document.hidden || isStandIn || state.state !== "running" || this.#wasHidden) return;
    this.#wasHidden = true;
    this.pause();
  }

  leave(): void {
    this.#running?.abort.abort();
    this.#running = null;
  }

  draw(): void {
    this.#pauseIfHidden();
    this.#drawFrame();
    const { state, cue, step, trial } = this.#context.state;
    if (state === "running" && this.#running?.cue === cue && cue !== this.#over) return;
    this.leave();
    if (state === "paused") {
      this.#stage.message(texts.paused, this.#wasHidden ? texts.pausedHidden : texts.pausedDetail);
    } else if (trial && this.#context.contact === "none") {
      this.#stage.message(texts.waitingForSignal);
    } else if (trial) {
      this.#stage.rest();
    } else if (!step || cue === this.#over) {
      this.#stage.message(texts.thinking);
    } else {
      const abort = new AbortController();
      this.#running = { cue, abort };
      this.#runner.run(step, abort.signal).then(
        () => {
          this.#over = cue;
        },
        (error) => {
          if (!abort.signal.aborted) throw error;
        },
      );
    }
  }

  #abandon(type: "pause" | "redo" | "decline"): void {
    const { link, state } = this.#context;
    this.#over = state.cue;
    this.leave();
    link.send(type === "pause" ? { type } : { type, cue: state.cue });
    this.draw();
  }

  #drawFrame(): void {
    const { contact, isStandIn, state } = this.#context;
    setText("pause", state.state === "paused" ? texts.resume : texts.pause);
    const isPaused = state.state === "paused";
    byId("pause").classList.toggle("primary", isPaused);
    // Nobody asked for this pause, and the person may have no way to end it.
    setAuto(byId("pause"), isPaused && this.#wasHidden && RETURNING_S);
    setShown("tasks-press", isPaused && Boolean(state.press?.switches.length));
    byId<HTMLButtonElement>("redo").disabled = !state.can_redo;
    setShown("decline", !isStandIn);
    setText("again", state.again ? texts.again[state.again] : "");
    setShown("signal-lost", contact === "none" && !isStandIn);
    setText("signal-lost-text", contact === "none" ? this.#context.contactText : "");
    if (!state.step) return;
    const { role, after_failed_test } = state.step;
    setText(
      "phase",
      texts.phase[after_failed_test ? "further" : state.returning ? "returning" : role],
    );
    const leftS = state.longest_remaining_s ?? 0;
    setText("progress-text", texts.progress(state.trials_done + 1, leftS));
    // Recording is about half of the time on the clock.
    const doneS = 2 * state.recorded_s;
    byId<HTMLProgressElement>("progress").value = doneS / (doneS + leftS || 1);
  }
}
