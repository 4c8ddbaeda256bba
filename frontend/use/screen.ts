import type { MentalTask } from "../link/messages.ts";
import type { Context } from "../pages/context.ts";
import { byId, onClick, setShown, setText } from "../pages/dom.ts";
import { fallingChime, risingChime } from "../stimuli/sounds.ts";
import { present } from "../stimuli/stimuli.ts";
import type { Decision, Mode, Side, Use } from "./messages.ts";
import { Speller } from "./speller.ts";
import { texts } from "./texts.ts";
import { announce, type Outcome, swapTone } from "./tones.ts";

const SIDES = [0, 1] as const;
const other = (side: Side): Side => (side ? 0 : 1);
// A task's tone is timed as if an attempt took this long.
const TYPICAL_S = 4;
const ARM_KEY = "a";

/** Practice, the board and the speller. The server decides; this shows it. */
export class UseScreen {
  readonly #context: Context;
  readonly #speller = new Speller(texts.alphabet);
  #asked: { type: "use"; mode: string; level: string } | null = null;
  #use: Use | null = null;
  #answer: Side | null = null;
  #stimuli: (() => void)[] = [];
  #decisions = 0;
  // Numbers the questions or selections, so that two equal ones do not look like one.
  #count = 0;
  // A tone has just marked the attempt's end, so no chime need do so.
  #sounded = false;
  wasPractice = false;

  constructor(context: Context) {
    this.#context = context;
    for (const button of document.querySelectorAll<HTMLElement>("[data-use]")) {
      button.addEventListener("click", () => this.#begin(button.dataset.use ?? ""));
    }
    for (const side of SIDES) {
      onClick(`side-${side}-think`, () =>
        context.link.send({ type: "think", task: this.#task(side).name }),
      );
    }
    onClick("use-arm", () => this.#arm());
    document.addEventListener("keydown", (event) => {
      const plain = !(event.ctrlKey || event.metaKey || event.altKey || event.repeat);
      if (plain && event.key.toLowerCase() === ARM_KEY) this.#arm();
    });
    onClick("use-done", () => this.stop());
    onClick("speller-undo", () => {
      this.#speller.undo();
      this.#clearOutcome();
      // The evidence so far was about other halves.
      if (this.#asked) context.link.send(this.#asked);
    });
    document.addEventListener("visibilitychange", () => {
      if (document.hidden && this.wasPractice && !context.isStandIn) this.stop();
    });
  }

  get active(): boolean {
    return this.#use !== null;
  }

  hear(news: Use | Decision): void {
    if (news.type === "decision") this.#decided(news);
    else if (news.mode) this.#moveOn(news);
    else this.leave();
  }

  /** The server forgets a use when the line drops. Free use is taken up again; a round is over. */
  online(online: boolean): void {
    if (!online && this.wasPractice) this.leave();
    else if (online && this.#use && this.#asked) this.#context.link.send(this.#asked);
  }

  stop(): void {
    if (this.#use) this.#context.link.send({ type: "end_use" });
    this.#asked = null;
  }

  leave(): void {
    this.#use = null;
    this.#stimulate(false);
  }

  draw(): void {
    const use = this.#use;
    if (!use?.mode) return;
    const { contact, contactText, isStandIn } = this.#context;
    const { mode, phase, evidence, half } = use;
    Object.assign(byId("use").dataset, { mode, phase, decisions: `${this.#decisions}` });
    setText("use-title", texts.title[mode]);
    setShown("use-progress", this.wasPractice || phase === "resting");
    byId<HTMLProgressElement>("use-progress").value = use.progress;
    setText("use-prompt", this.#prompt(mode, use));
    for (const side of SIDES) {
      const { title, instructions } = this.#task(side);
      setText(`side-${side}-offer`, this.#offer(mode, half % 2 ? other(side) : side));
      setText(`side-${side}-task`, this.wasPractice ? instructions : title);
      setText(`side-${side}-think`, texts.think(title));
      setShown(`side-${side}-think`, isStandIn && !this.wasPractice);
      byId<HTMLButtonElement>(`side-${side}-think`).disabled = phase !== "idle";
      byId(`side-${side}`).dataset.marked = `${side === (use.cue ?? this.#answer)}`;
    }
    for (const side of SIDES) {
      setShown(`side-${side}-stimulus`, !isStandIn);
      byId(`side-${side}`).dataset.shows = isStandIn ? "" : this.#task(side).stimulus;
    }
    setShown("use-arming", !this.wasPractice);
    setText("use-arm-text", texts.arm[mode === "speller" ? mode : "board"]);
    // Not `disabled`, which would take the keyboard's focus from it at each question.
    byId("use-arm").ariaDisabled = `${phase !== "idle"}`;
    this.#stimulate(phase === "go" && !isStandIn);
    byId("evidence").style.setProperty("--value", `${evidence}`);
    byId("evidence").ariaValueNow = evidence.toFixed(1);
    for (const id of ["spelt", "speller-actions"]) setShown(id, mode === "speller");
    setText("spelt", this.#speller.text);
    byId<HTMLButtonElement>("speller-undo").disabled = !this.#speller.canUndo;
    setShown("use-contact", contact !== "good" && !isStandIn);
    setShown("use-connect", contact === "none");
    setText("use-contact-text", contact === "good" ? "" : contactText);
    setText("use-hint", this.#hint(mode));
  }

  #begin(mode: string): void {
    const level = document.querySelector<HTMLInputElement>("[name=level]:checked")?.value ?? "";
    this.#asked = { type: "use", mode, level };
    this.wasPractice = mode === "practice";
    this.#count = 0;
    this.#clearOutcome();
    this.#context.link.send(this.#asked);
  }

  #arm(): void {
    if (this.#use?.phase === "idle") this.#context.link.send({ type: "ask" });
  }

  /** An outcome stays through the pause after it, and an answer until the next question. */
  #moveOn(use: Use): void {
    const before = this.#use;
    this.#use = use;
    const begins = use.phase === "go" || (use.mode === "board" && use.phase === "ready");
    if (begins && use.phase !== before?.phase) this.#clearOutcome();
    if (before && use.half > before.half) {
      swapTone();
      this.#sounded = true;
    }
  }

  #clearOutcome(): void {
    this.#answer = null;
    announce(null);
  }

  #decided(decision: Decision): void {
    const { mode, side } = decision;
    this.#decisions += 1;
    if (mode === "board" || side !== null) this.#count += 1;
    const outcome = this.#outcome(decision);
    announce(outcome);
    this.#sounded = outcome !== null;
    if (mode === "board") this.#answer = side;
    if (mode === "speller" && side !== null) this.#speller.select(side);
  }

  #outcome({ cue, mode, reason, side }: Decision): Outcome | null {
    const numbered = (text: string) =>
      mode === "board" ? texts.answered(this.#count, text) : text;
    if (side === null) {
      if (reason === "sure" || (mode === "rest" && reason === "unclear")) return null;
      return { kind: "none", text: numbered(texts.noDecision[reason]) };
    }
    const offer = this.#offer(mode, side);
    if (mode === "board") return { kind: side ? "no" : "yes", text: numbered(offer) };
    if (mode === "speller") {
      return { kind: side ? "second" : "first", text: texts.selected(this.#count, offer) };
    }
    if (mode === "rest") return { kind: "wrong", text: texts.falseSelection };
    if (side === cue) return { kind: "correct", text: texts.right };
    return { kind: "wrong", text: texts.wrong(offer) };
  }

  #prompt(mode: Mode, { cue, half, phase }: Use): string {
    if (mode === "practice") return texts.cue(this.#task(cue ?? 0).title, phase === "go");
    if (phase === "resting") return texts.question.resting;
    if (phase === "idle" && mode !== "rest") return texts.waiting[mode];
    if (mode === "board" && half) return texts.question[phase === "go" ? "again" : "swapped"];
    if (mode === "board" && phase === "ready") return texts.question.ready;
    const pausing = phase === "ready" && mode !== "rest" && !this.#context.isStandIn;
    return pausing ? texts.pause : texts.prompt[mode];
  }

  #offer(mode: Mode, side: Side): string {
    if (mode === "speller") return this.#speller.halves[side].join(" ");
    return mode === "board" ? (texts.answers[side] ?? "") : this.#task(side).title;
  }

  #hint(mode: Mode): string {
    const { isStandIn, state } = this.#context;
    const sentences = [
      mode === "speller" && texts.spellerKeys,
      mode === "board" && texts.noAnswer,
      !isStandIn && this.#needsChimes && texts.eyesClosed,
      texts.source[state.stream?.source ?? "headset"],
      isStandIn && texts.standIn[mode === "board" || mode === "speller" ? mode : "cued"],
    ];
    return sentences.filter(Boolean).join(" ");
  }

  /** Both tasks' stimuli show whatever the cue, or practice would measure the screen. */
  #stimulate(on: boolean): void {
    if (on === this.#stimuli.length > 0) return;
    if (this.#needsChimes && (on || !this.#sounded)) (on ? risingChime : fallingChime)();
    this.#sounded = false;
    for (const stop of this.#stimuli) stop();
    this.#stimuli = (on ? SIDES : []).map((side) =>
      present(
        { ...this.#task(side), eyes_closed: false },
        byId(`side-${side}-stimulus`),
        TYPICAL_S,
      ),
    );
  }

  get #needsChimes(): boolean {
    return SIDES.some((side) => this.#task(side).eyes_closed);
  }

  #task(side: Side): MentalTask {
    return this.#context.task(this.#context.state.result?.pair[side] ?? "");
  }
}
