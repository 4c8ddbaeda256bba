import { hush, isSpeaking, narrate } from "../access/speech.ts";
import type { MentalTask } from "../link/messages.ts";
import type { Context } from "../pages/context.ts";
import { byId, onClick, setAuto, setShown, setText } from "../pages/dom.ts";
import type { Measured } from "../speller/error-rates.ts";
import type { Keyboard } from "../speller/keyboard.ts";
import { texts as spellerTexts } from "../speller/texts.ts";
import { fallingChime, risingChime } from "../stimuli/sounds.ts";
import { present } from "../stimuli/stimuli.ts";
import type { Decision, Mode, Side, Use } from "./messages.ts";
import { texts } from "./texts.ts";
import { announce, type Outcome, swapTone } from "./tones.ts";

const SIDES = [0, 1] as const;
const other = (side: Side): Side => (side ? 0 : 1);
// A task's tone is timed as if an attempt took this long.
const TYPICAL_S = 4;
const ARM_KEY = "a";
const POSTPONE_EVERY_MS = 1000;
// A scan would talk over an answer, so it waits this long.
const ANSWER_MS = 2500;
const RESTART_S = 20;

/** Practice, the board and the speller. The server decides; this shows it. */
export class UseScreen {
  readonly #context: Context;
  readonly #keyboard: Keyboard;
  #asked: { type: "use"; mode: string; level: string } | null = null;
  #use: Use | null = null;
  #answer: Side | null = null;
  #stimuli: (() => void)[] = [];
  #decisions = 0;
  // Numbers the questions or selections, so that two equal ones do not look like one.
  #count = 0;
  // A tone has just marked the attempt's end, so no chime need do so.
  #sounded = false;
  #last: { decision: Decision; outcome: Outcome | null; atMs: number } | null = null;
  #isReadOut = false;
  #postponedAtMs = 0;
  #wasPaused = false;
  #resumes = false;
  wasPractice = false;

  constructor(context: Context, keyboard: Keyboard) {
    this.#context = context;
    this.#keyboard = keyboard;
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
    this.#followPause(use);
    if (mode === "speller") this.#readOut(use);
    this.#offerToPress(use);
    const { page } = this.#keyboard;
    setText("use-title", mode === "speller" ? spellerTexts.title[page] : texts.title[mode]);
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
    setShown("use-keyboard", mode === "speller");
    if (mode === "speller") this.#keyboard.draw();
    setShown("use-contact", contact !== "good" && !isStandIn);
    setShown("use-connect", contact === "none");
    setText("use-contact-text", contact === "good" ? "" : contactText);
    setText("use-hint", this.#hint(mode));
  }

  /** A pause drops the attempt or the question, which begins anew after it. */
  #followPause({ mode, phase }: Use): void {
    const { isPaused, link } = this.#context;
    if (isPaused && !this.#wasPaused) {
      this.#resumes = phase === "ready" || phase === "go";
      if (!this.wasPractice) link.send({ type: "pause_use" });
    } else if (this.#wasPaused && !isPaused && this.#resumes && mode !== "practice") {
      link.send({ type: "ask" });
      this.#isReadOut = false;
    }
    this.#wasPaused = isPaused;
  }

  /** No attempt begins until the person has heard what it chooses between. */
  #readOut({ phase }: Use): void {
    if (phase === "idle" || this.#context.isStandIn) return;
    const { isReady, runSide } = this.#keyboard;
    if (isReady && !this.#isReadOut && !isSpeaking()) {
      this.#isReadOut = true;
      narrate(`${this.#task(runSide ? 1 : 0).title}: ${this.#keyboard.describe(runSide)}`);
    }
    const isDue = performance.now() - this.#postponedAtMs > POSTPONE_EVERY_MS;
    if (isDue && (!isReady || isSpeaking())) this.#postpone();
  }

  #postpone(): void {
    this.#postponedAtMs = performance.now();
    this.#context.link.send({ type: "postpone" });
  }

  /** A task can look like a press, so presses work the buttons only between questions. */
  #offerToPress({ mode, phase }: Use): void {
    const isFresh = this.#last !== null && performance.now() - this.#last.atMs < ANSWER_MS;
    byId("use").dataset.scan = phase === "idle" && !isFresh ? "" : "own";
    // Someone with no press has no other way to go on, and their rest has selected nothing.
    const isStuck = mode === "speller" && !this.#context.state.press?.switches.length;
    const hasRested = phase === "idle" && this.#last?.decision.side === null;
    setAuto(byId("use-arm"), isStuck && hasRested && RESTART_S);
  }

  /** Practice measures the switch as it is used. Before that, there is only the calibration's test. */
  get #measured(): Measured {
    const { practice, result } = this.#context.state;
    if (practice?.selections) return practice;
    const selections = result?.trials ?? 0;
    return { errors: selections * (1 - (result?.accuracy ?? 0)), selections };
  }

  #begin(wanted: string): void {
    const mode = wanted === "phrases" ? "speller" : wanted;
    if (mode === "speller") this.#openKeyboard(wanted === "phrases");
    this.#last = null;
    this.#context.isPaused = this.#wasPaused = false;
    const level = document.querySelector<HTMLInputElement>("[name=level]:checked")?.value ?? "";
    this.#asked = { type: "use", mode, level };
    this.wasPractice = mode === "practice";
    this.#count = 0;
    this.#clearOutcome();
    this.#context.link.send(this.#asked);
  }

  #openKeyboard(atPhrases: boolean): void {
    this.#isReadOut = false;
    this.#keyboard.open(
      {
        place: byId("use-keyboard"),
        method: "choice",
        measured: this.#measured,
        changed: () => {
          // The evidence so far was about other groups.
          this.#postpone();
          this.#isReadOut = false;
        },
        tell: announce,
        leave: () => this.stop(),
      },
      atPhrases ? "phrases" : "letters",
    );
  }

  #arm(): void {
    if (this.#use?.phase !== "idle") return;
    this.#context.isPaused = this.#wasPaused = false;
    this.#context.link.send({ type: "ask" });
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
    const isNew = use.phase !== before?.phase || use.mode !== before.mode;
    if (isNew && use.mode === "speller") this.#bringIntoView(use);
    if (isNew && !this.#context.isStandIn) this.#sayPhase(use, before);
  }

  /** The keys and a colour grid may not both fit, and the person cannot scroll. */
  #bringIntoView({ phase }: Use): void {
    const grid = SIDES.find((side) => this.#task(side).stimulus === "colors");
    if (grid === undefined || this.#context.isStandIn) return;
    byId(phase === "go" ? `side-${grid}` : "keyboard").scrollIntoView({ block: "nearest" });
  }

  /** Speech ends before an attempt begins, so that it cannot differ between the tasks. */
  #sayPhase({ cue, half, mode, phase }: Use, before: Use | null): void {
    const heard = this.#last?.outcome?.spoken ?? "";
    if (mode === "speller") {
      if (phase === "idle" && !isSpeaking()) narrate(texts.waiting.speller);
      if (before?.phase === "idle") this.#isReadOut = false;
    } else if (mode === "rest") {
      if (before?.mode !== "rest") narrate(`${heard}. ${texts.prompt.rest}`);
    } else if (phase === "go") hush();
    else if (phase === "resting") narrate(texts.question.resting);
    else if (mode === "practice") narrate(`${heard && `${heard}. `}${this.#task(cue ?? 0).title}`);
    else if (phase === "ready")
      narrate(`${texts.answers[0]}: ${this.#task(half % 2 ? 1 : 0).title}`);
  }

  #clearOutcome(): void {
    this.#answer = null;
    announce(null);
  }

  #decided(decision: Decision): void {
    const { mode, side } = decision;
    if (this.#context.isPaused && !this.wasPractice) return;
    this.#decisions += 1;
    if (mode === "board" || side !== null) this.#count += 1;
    const outcome = this.#outcome(decision);
    this.#last = { decision, outcome, atMs: performance.now() };
    this.#isReadOut = false;
    // What a selection leads to, such as a letter or a spoken text, takes the place of its own sound.
    const isSelection = mode === "speller" && side !== null;
    if (isSelection) setText("use-outcome", outcome?.text ?? "");
    if (!isSelection || !this.#keyboard.select(side)) announce(outcome);
    this.#sounded = outcome !== null;
    if (mode === "board") this.#answer = side;
  }

  #outcome({ cue, mode, reason, side }: Decision): Outcome | null {
    const numbered = (text: string) =>
      mode === "board" ? texts.answered(this.#count, text) : text;
    if (side === null) {
      if (reason === "sure" || (mode === "rest" && reason === "unclear")) return null;
      const why = texts.noDecision[reason];
      return {
        kind: "none",
        text: numbered(why),
        spoken: mode === "practice" ? why.split(":")[0] : why,
      };
    }
    const offer = this.#offer(mode, side);
    if (mode === "board")
      return { kind: side ? "no" : "yes", text: numbered(offer), spoken: offer };
    if (mode === "speller") {
      const { title } = this.#task(side);
      return {
        kind: side ? "second" : "first",
        text: texts.selected(this.#count, title),
        spoken: title,
      };
    }
    if (mode === "rest") return { kind: "wrong", text: texts.falseSelection };
    if (side === cue) return { kind: "correct", text: texts.right, spoken: texts.right };
    return { kind: "wrong", text: texts.wrong(offer), spoken: texts.wrongInShort };
  }

  #prompt(mode: Mode, { cue, half, phase }: Use): string {
    if (mode === "practice") return texts.cue(this.#task(cue ?? 0).title, phase === "go");
    if (phase === "resting") return texts.question.resting;
    // A stand-in spells one attempt at a time, so its speller is idle whenever it is one's turn.
    if (mode === "speller" && this.#context.isStandIn) return texts.prompt.speller;
    if (phase === "idle" && mode !== "rest") return texts.waiting[mode];
    if (mode === "board" && half) return texts.question[phase === "go" ? "again" : "swapped"];
    if (mode === "board" && phase === "ready") return texts.question.ready;
    const pausing = phase === "ready" && mode !== "rest" && !this.#context.isStandIn;
    return pausing ? texts.pause : texts.prompt[mode];
  }

  #offer(mode: Mode, side: Side): string {
    if (mode === "speller") return this.#keyboard.describe(side);
    return mode === "board" ? (texts.answers[side] ?? "") : this.#task(side).title;
  }

  #hint(mode: Mode): string {
    const { isStandIn, state } = this.#context;
    const sentences = [
      mode === "speller" && this.#keyboard.page === "letters" && texts.spellerKeys,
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
