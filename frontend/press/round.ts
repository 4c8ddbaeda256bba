import { canNarrate, hush } from "../access/speech.ts";
import type { Context } from "../pages/context.ts";
import { byId, onClick, setShown, setText } from "../pages/dom.ts";
import { fallingChime, resultTune, risingChime } from "../stimuli/sounds.ts";
import { present } from "../stimuli/stimuli.ts";
import type { Cue, Gesture, PressCue } from "./messages.ts";
import { texts } from "./texts.ts";

// A task's tone is timed as if its cue lasted this long.
const TYPICAL_S = 4;
// After this long with the headset off or silent, the person has gone.
const AWAY_MS = 3000;

/** Calibrating one gesture. The server gives the cues, since it counts the samples. */
export class PressRoundScreen {
  readonly #context: Context;
  #chosen: { gesture: Gesture; switch: number; lastId: number } | null = null;
  #cue: (Cue & { atMs: number }) | null = null;
  #wornAtMs = 0;
  hasBegun = false;
  #stopStimulus: (() => void) | null = null;
  /** Whether the last round was cut short, and so left no result. */
  wasInterrupted = false;

  constructor(context: Context) {
    this.#context = context;
    onClick("round-ready", () => this.#begin());
    onClick("round-default", () => {
      context.link.send({ type: "press_default", task: this.#chosen?.gesture.name });
      this.leave();
    });
    onClick("round-cancel", () => this.cancel());
    document.addEventListener("visibilitychange", () => {
      if (document.hidden && !context.isStandIn) this.interrupt();
    });
  }

  get active(): boolean {
    return this.#chosen !== null;
  }

  choose(gesture: Gesture, slot: number): void {
    this.#chosen = { gesture, switch: slot, lastId: this.#context.state.press?.last?.id ?? 0 };
    this.wasInterrupted = false;
  }

  hear(cue: PressCue): void {
    if (!this.#chosen || !this.hasBegun) return;
    this.#endStimulus();
    if (cue.activity === null) {
      const { isStandIn, state } = this.#context;
      this.wasInterrupted = (state.press?.last?.id ?? 0) === this.#chosen.lastId;
      const hasPassed = !this.wasInterrupted && state.press?.last?.outcome === "passed";
      if (!isStandIn && !canNarrate()) resultTune(hasPassed);
      this.leave();
      return;
    }
    this.#cue = { ...cue, atMs: performance.now() };
    if (cue.activity === "gesture") this.#startStimulus(this.#chosen.gesture);
  }

  cancel(): void {
    if (this.hasBegun) this.#context.link.send({ type: "press_cancel" });
    this.leave();
  }

  /** Nobody sees the cues of a hidden tab, and the server forgets a round when the line drops. */
  interrupt(): void {
    if (!this.hasBegun) return;
    this.cancel();
    this.wasInterrupted = true;
  }

  leave(): void {
    this.#endStimulus();
    this.#chosen = this.#cue = null;
    this.hasBegun = false;
  }

  /** A round that nobody did must not count against its gesture. */
  interruptIfAway(): void {
    const { contact, isStandIn } = this.#context;
    if (isStandIn || contact === "good" || contact === "poor") this.#wornAtMs = performance.now();
    else if (performance.now() - this.#wornAtMs > AWAY_MS) this.interrupt();
  }

  draw(): void {
    if (!this.#chosen) return;
    const { contact, contactText, isStandIn, speed, state } = this.#context;
    const [{ gesture }, cue] = [this.#chosen, this.#cue];
    const activity = this.hasBegun ? (cue?.activity ?? "ready") : "explain";
    const how = gesture.eyes_closed ? texts.explainSounds : texts.explain;
    const [title = "", detail = ""] = {
      explain: [texts.next(gesture.title), `${gesture.instructions} ${how}`],
      gesture: [texts.now(gesture.title)],
      ready: [texts.cue.ready],
      rest: [texts.cue.rest],
      read: [texts.cue.read, texts.passage.read],
      talk: [texts.cue.talk, texts.passage.talk],
    }[activity];
    byId("round").dataset.scan = this.hasBegun ? "own" : "";
    byId("round-stage").dataset.activity = activity;
    // The chimes alone mark a gesture, and nobody reads while being read to.
    byId("round-title").toggleAttribute("data-spoken", activity !== "gesture");
    byId("round-detail").toggleAttribute("data-spoken", activity === "explain");
    setText("round-title", title);
    setText("round-detail", detail);
    setText("round-role", cue ? texts.role[cue.role] : "");
    const doneS = cue ? cue.done_s + (speed * (performance.now() - cue.atMs)) / 1000 : 0;
    byId<HTMLProgressElement>("round-progress").value = cue ? Math.max(0, doneS) / cue.total_s : 0;
    const isGood = contact === "good" || isStandIn;
    setText("round-contact", isGood ? "" : contactText);
    setShown("round-ready", !this.hasBegun);
    byId<HTMLButtonElement>("round-ready").disabled = !isGood;
    const isAlone = state.press?.switches.length === 0;
    setShown("round-default", !this.hasBegun && gesture.detector === "hold" && isAlone);
  }

  #begin(): void {
    if (!this.#chosen) return;
    this.hasBegun = true;
    const { gesture, switch: slot } = this.#chosen;
    this.#context.link.send({ type: "press_begin", task: gesture.name, switch: slot });
  }

  /** The same chimes frame every gesture, so that none needs the eyes on the screen. */
  #startStimulus(gesture: Gesture): void {
    hush();
    risingChime();
    const { stimulus } = gesture;
    const task = stimulus && { ...gesture, stimulus };
    const stop = task ? present(task, byId("round-stimulus"), TYPICAL_S) : () => {};
    this.#stopStimulus = () => {
      stop();
      fallingChime();
    };
  }

  #endStimulus(): void {
    this.#stopStimulus?.();
    this.#stopStimulus = null;
  }
}
