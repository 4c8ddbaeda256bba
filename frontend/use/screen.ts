import type { MentalTask } from "../link/messages.ts";
import type { Context } from "../pages/context.ts";
import { byId, onClick, setShown, setText } from "../pages/dom.ts";
import { fallingChime, risingChime } from "../stimuli/sounds.ts";
import { present } from "../stimuli/stimuli.ts";
import type { Decision, Mode, Side, Use } from "./messages.ts";
import { Speller } from "./speller.ts";
import { texts } from "./texts.ts";

const SIDES = [0, 1] as const;
// A task's tone is timed as if an attempt took this long.
const TYPICAL_S = 4;

/** Practice, the board and the speller. The server decides; this shows it. */
export class UseScreen {
  readonly #context: Context;
  readonly #speller = new Speller(texts.alphabet);
  #asked: { type: "use"; mode: string; level: string } | null = null;
  #use: Use | null = null;
  #answer: Side | null = null;
  #stimuli: (() => void)[] = [];
  #decisions = 0;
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
    onClick("use-done", () => this.stop());
    onClick("speller-undo", () => {
      this.#speller.undo();
      setText("use-outcome", "");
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
    else if (news.mode) this.#use = news;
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
    const { mode, phase, evidence } = use;
    Object.assign(byId("use").dataset, { mode, phase, decisions: `${this.#decisions}` });
    setText("use-title", texts.title[mode]);
    setShown("use-progress", this.wasPractice);
    byId<HTMLProgressElement>("use-progress").value = use.progress;
    setText("use-prompt", this.#prompt(mode, use));
    for (const side of SIDES) {
      const { title, instructions } = this.#task(side);
      setText(`side-${side}-offer`, this.#offer(mode, side));
      setText(`side-${side}-task`, this.wasPractice ? instructions : title);
      setText(`side-${side}-think`, texts.think(title));
      setShown(`side-${side}-think`, isStandIn && !this.wasPractice);
      byId<HTMLButtonElement>(`side-${side}-think`).disabled = phase !== "idle";
      byId(`side-${side}`).dataset.marked = `${side === (use.cue ?? this.#answer)}`;
    }
    for (const side of SIDES) setShown(`side-${side}-stimulus`, !isStandIn);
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
    this.#answer = null;
    setText("use-outcome", "");
    this.#context.link.send(this.#asked);
  }

  #decided(decision: Decision): void {
    const { mode, side } = decision;
    this.#decisions += 1;
    setText("use-outcome", this.#outcome(decision));
    if (mode === "board") this.#answer = side;
    if (mode === "speller" && side !== null) this.#speller.select(side);
  }

  #outcome({ cue, mode, reason, side }: Decision): string {
    if (reason === "poor_contact") return texts.noDecision.poor_contact;
    if (mode === "rest") return side === null ? "" : texts.falseSelection;
    if (side === null) return texts.noDecision.unclear;
    if (mode !== "practice") return texts.selected(this.#offer(mode, side));
    return side === cue ? texts.right : texts.wrong(this.#task(side).title);
  }

  #prompt(mode: Mode, { cue, phase }: Use): string {
    if (mode === "practice") return texts.cue(this.#task(cue ?? 0).title, phase === "go");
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
      !isStandIn && this.#needsChimes && texts.eyesClosed,
      texts.source[state.stream?.source ?? "headset"],
      isStandIn && texts.standIn[this.wasPractice ? "cued" : "free"],
    ];
    return sentences.filter(Boolean).join(" ");
  }

  /** Both tasks' stimuli show whatever the cue, or practice would measure the screen. */
  #stimulate(on: boolean): void {
    if (on === this.#stimuli.length > 0) return;
    if (this.#needsChimes) (on ? risingChime : fallingChime)();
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
