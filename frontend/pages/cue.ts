import type { MentalTask, Step } from "../link/messages.ts";
import type { Context } from "./context.ts";
import { onClick, setShown, sleep, until } from "./dom.ts";
import type { Stage } from "./stage.ts";
import { texts } from "./texts.ts";

// Of recording, which is about three and a half minutes on the clock.
const BREAK_EVERY_S = 120;

/** One attempt at a trial: explanation, countdown, stimulus. */
export class CueRunner {
  readonly #context: Context;
  readonly #stage: Stage;
  readonly #explained = new Set<string>();
  #ready = false;
  #restedAtS: number;

  constructor(context: Context, stage: Stage) {
    this.#context = context;
    this.#stage = stage;
    this.#restedAtS = context.state.recorded_s;
    onClick("stage-ready", () => {
      this.#ready = true;
      setShown("stage-ready", false);
    });
  }

  async run(step: Step, signal: AbortSignal): Promise<void> {
    const { cue } = this.#context.state;
    const task = this.#context.task(step.task);
    await this.#explain(task, step, signal);
    do {
      await this.#awaitContact(signal);
      await this.#countDown(task, step, signal);
    } while (!this.#canRecord());
    // The stimulus and the noting of its sample happen just before the same repaint.
    if (!this.#context.isStandIn) await new Promise(requestAnimationFrame);
    signal.throwIfAborted();
    const stop = this.#stage.present(task, step.seconds / this.#context.speed);
    let stopped = false;
    const stopOnce = () => {
      if (!stopped) stop();
      stopped = true;
    };
    signal.addEventListener("abort", stopOnce);
    await this.#record(cue, step.seconds, signal);
    stopOnce();
  }

  async #explain(task: MentalTask, step: Step, signal: AbortSignal): Promise<void> {
    const { isStandIn, speed, state } = this.#context;
    if (!isStandIn && state.recorded_s - this.#restedAtS >= BREAK_EVERY_S) {
      this.#restedAtS = state.recorded_s;
      this.#stage.offerBreak();
      await this.#awaitReady(signal);
    }
    if (!isStandIn && (!this.#explained.has(task.name) || state.again !== null)) {
      this.#stage.explain(task, state.again ? texts.again[state.again] : "");
      await this.#awaitReady(signal);
    } else {
      this.#stage.rest(task);
      await sleep(step.rest_s / speed, signal);
    }
    this.#explained.add(task.name);
  }

  #awaitReady(signal: AbortSignal): Promise<void> {
    this.#ready = false;
    return until(() => this.#ready, signal);
  }

  #canRecord(): boolean {
    return this.#context.isStandIn || this.#context.contact === "good";
  }

  async #awaitContact(signal: AbortSignal): Promise<void> {
    while (!this.#canRecord()) {
      this.#stage.message(texts.waitingForSignal, this.#context.contactText);
      await sleep(0.25, signal);
    }
  }

  async #countDown(task: MentalTask, step: Step, signal: AbortSignal): Promise<void> {
    const { speed } = this.#context;
    for (let left = step.countdown_s; left > 0; left = Math.ceil(left) - 1) {
      this.#stage.count(task, Math.ceil(left));
      await sleep((left - Math.ceil(left) + 1) / speed, signal);
    }
  }

  async #record(cue: number, seconds: number, signal: AbortSignal): Promise<void> {
    const { isStandIn, link, state } = this.#context;
    if (isStandIn || !state.stream) {
      // The server plays this trial, and ends the cue when it is through.
      link.send({ type: "begin", cue });
      return until(() => false, signal);
    }
    const { hop_samples: hop, rate_hz: rate } = state.stream;
    const sample = link.sampleNow();
    link.send({ type: "begin", cue, sample });
    const stop = Math.ceil(sample / hop) * hop + Math.round(seconds * rate);
    // The deadline keeps a person from waiting, eyes closed, on a headset that has died.
    const deadline = performance.now() + ((stop - sample) / rate + 1) * 1000;
    await until(() => link.sampleNow() >= stop || performance.now() > deadline, signal);
    link.send({ type: "end", cue });
  }
}
