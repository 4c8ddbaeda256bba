import { preferences } from "../access/preferences.ts";
import { hush, isSpeaking, narrate } from "../access/speech.ts";
import type { Context } from "../pages/context.ts";
import { byId, onClick, setShown, setText } from "../pages/dom.ts";
import type { PressRound } from "../press/messages.ts";
import { texts as useTexts } from "../use/texts.ts";
import { announce, type Outcome, stepTone } from "../use/tones.ts";
import { sum } from "./chances.ts";
import type { Measured } from "./error-rates.ts";
import type { Keyboard, Page } from "./keyboard.ts";
import { Scan } from "./scan.ts";
import { texts } from "./texts.ts";

const SIDES = [0, 1];
// From this level on, a gesture is taken to be on its way.
const RISING = 0.3;
// An untested press is a hold, which takes about this long and seldom errs.
const UNTESTED_DELAY_S = 1.5;
const LEAST_TESTED = 10;
const LONGEST_ACT_S = 20;

const nowS = () => performance.now() / 1000;

/** The speller and the boards for someone with presses. The server only says when one comes. */
export class PressSpellerScreen {
  active = false;
  readonly #context: Context;
  readonly #keyboard: Keyboard;
  readonly #scan = new Scan();
  #isReadOut = false;
  #wasHeld = false;
  #questions = 0;
  // A stand-in takes its time over a gesture, and the light waits for it.
  #actingUntilS = 0;

  constructor(context: Context, keyboard: Keyboard) {
    this.#context = context;
    this.#keyboard = keyboard;
    for (const button of document.querySelectorAll<HTMLElement>("[data-press-use]")) {
      button.addEventListener("click", () => this.#begin(button.dataset.pressUse as Page));
    }
    for (const side of SIDES) {
      onClick(`talk-${side}-act`, () => {
        context.link.send({ type: "press_act", switch: this.#switches[side]?.switch });
        this.#actingUntilS = nowS() + LONGEST_ACT_S;
      });
    }
    onClick("talk-ask", () => this.#wake());
    onClick("talk-done", () => this.leave());
  }

  /** Shows the ways here for as long as there is a press to use, and leaves when there is none. */
  offer(): void {
    const { closed, state } = this.#context.state;
    const isUsable = this.#switches.length > 0 && !closed && state !== "running";
    for (const ways of document.querySelectorAll<HTMLElement>(".press-uses"))
      ways.hidden = !isUsable;
    if (!isUsable) this.leave();
  }

  leave(): void {
    this.active = false;
    this.#scan.sleep();
  }

  pressed(slot: number): void {
    const { isAwake, lit } = this.#scan;
    this.#actingUntilS = 0;
    if (this.#isHeld) return;
    if (!this.#isScanning) this.#select(this.#switches.findIndex((one) => one.switch === slot));
    else if (!isAwake) this.#wake();
    else if (lit !== null) this.#select(lit, this.#scan.late(nowS(), this.#delayS));
  }

  draw(): void {
    const { contact, contactText, isStandIn, live } = this.#context;
    const { page } = this.#keyboard;
    this.#moveOn();
    this.#keyboard.draw(this.#scan.lit);
    setText("talk-title", texts.title[page]);
    const asleep = page === "answers" ? "unasked" : "asleep";
    const doing = !this.#isScanning ? "presses" : this.#scan.isAwake ? "scanning" : asleep;
    setText("talk-prompt", texts.prompt[page === "removing" && doing !== "asleep" ? page : doing]);
    byId("talk").dataset.doing = doing;
    setShown("talk-ask", page === "answers" && this.#isScanning);
    setShown("talk-contact", contact !== "good" && !isStandIn);
    setShown("talk-connect", contact === "none");
    setText("talk-contact-text", contact === "good" ? "" : contactText);
    for (const side of SIDES) {
      const round = this.#switches[side];
      setShown(`talk-${side}`, round !== undefined);
      if (!round) continue;
      const group = this.#isScanning ? this.#scan.lit : side;
      const level = live?.press[round.switch] ?? 0;
      setText(`talk-${side}-gesture`, this.#gesture(side));
      setText(`talk-${side}-offer`, group === null ? "" : this.#keyboard.describe(group));
      setText(`talk-${side}-act`, texts.act(this.#gesture(side)));
      setShown(`talk-${side}-act`, isStandIn);
      byId(`talk-${side}-level`).style.setProperty("--value", `${level}`);
      byId(`talk-${side}-level`).ariaValueNow = level.toFixed(1);
    }
  }

  #begin(page: Page): void {
    this.active = true;
    this.#questions = 0;
    this.#context.isPaused = false;
    announce(null, "talk-outcome");
    this.#keyboard.open(
      {
        place: byId("talk-keyboard"),
        method: this.#isScanning ? "scanning" : "presses",
        measured: this.#measured,
        changed: () => this.#again(),
        tell: (outcome) => this.#tell(outcome),
        leave: () => this.leave(),
      },
      page,
    );
    this.#again();
    if (page === "answers") this.#scan.sleep();
  }

  #wake(): void {
    announce(null, "talk-outcome");
    this.#again();
  }

  #again(): void {
    this.#isReadOut = false;
    if (this.#isScanning) this.#scan.begin(nowS());
  }

  #select(group: number, late = 0): void {
    hush();
    this.#wake();
    this.#keyboard.select(group, late);
  }

  /** One question gets one answer, so the light then waits for the next. */
  #tell(outcome: Outcome): void {
    if (this.#keyboard.page === "answers") {
      this.#questions += 1;
      this.#scan.sleep();
      this.#isReadOut = true;
      const text = useTexts.answered(this.#questions, outcome.text);
      announce({ ...outcome, text, spoken: outcome.text }, "talk-outcome");
    } else {
      announce(outcome, "talk-outcome");
      this.#again();
    }
  }

  #moveOn(): void {
    const { isStandIn, live } = this.#context;
    // After a pause nobody knows where the light was, so it begins again.
    if ((this.#isHeld || this.#wasHeld) && this.#scan.isAwake) this.#again();
    this.#wasHeld = this.#isHeld;
    if (this.#isHeld) return;
    if (!this.#isScanning) {
      if (this.#isReadOut || isSpeaking()) return;
      this.#isReadOut = true;
      if (!isStandIn) narrate(`${this.#gesture(0)}: ${this.#keyboard.describe(0)}`);
      return;
    }
    const hasMoved = this.#scan.tick({
      nowS: nowS(),
      groups: this.#keyboard.groupCount,
      delayS: this.#delayS,
      patience: preferences.patience(),
      isRising: Object.values(live?.press ?? {}).some((level) => level >= RISING),
      isSpeaking: isSpeaking() || nowS() < this.#actingUntilS,
    });
    if (hasMoved) this.#sayLight();
  }

  #sayLight(): void {
    const { lit } = this.#scan;
    if (lit !== null) {
      if (!this.#context.isStandIn && !narrate(this.#keyboard.describe(lit))) stepTone(lit);
    } else if (this.#keyboard.page === "answers") {
      this.#tell({ kind: "none", text: useTexts.noDecision.no_answer });
    } else narrate(texts.prompt.asleep);
  }

  #gesture(side: number): string {
    return this.#context.gesture(this.#switches[side]?.task ?? "").title;
  }

  /** While another program has the focus, the presses are meant for that. */
  get #isHeld(): boolean {
    const { contact, isPaused, isStandIn } = this.#context;
    const isAway = !document.hasFocus() || document.querySelector("dialog[open]") !== null;
    return isPaused || isAway || !this.#keyboard.isReady || (contact === "none" && !isStandIn);
  }

  /** A missed gesture only costs time, unless it was taken for the other one. */
  get #measured(): Measured {
    const wrong = (one: PressRound) =>
      one.false_presses + (this.#isScanning ? 0 : one.cued - one.hits);
    const cued = sum(this.#switches.map((one) => one.cued));
    const errors = sum(this.#switches.map(wrong));
    return { errors, selections: Math.max(LEAST_TESTED, cued + errors) };
  }

  get #delayS(): number {
    return this.#switches[0]?.median_delay_s || UNTESTED_DELAY_S;
  }

  get #isScanning(): boolean {
    return this.#switches.length < 2;
  }

  get #switches(): PressRound[] {
    return this.#context.state.press?.switches ?? [];
  }
}
