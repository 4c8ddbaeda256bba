import type { Context } from "../pages/context.ts";
import { byId, onClick, setShown, setText } from "../pages/dom.ts";
import { t } from "../pages/language.ts";
import { Narrator } from "./narrator.ts";
import { preferences } from "./preferences.ts";
import { nameOf, Scanner } from "./scanner.ts";
import { hush, isSpeaking } from "./speech.ts";

const LEAST_DWELL_S = 2;
// From this level on, a gesture is taken to be on its way.
const RISING = 0.3;
// With key presses on, a press comes back to this page as a key.
const ECHO_MS = 1000;
// Contact flickers, so only a fault that lasts is worth words.
const LASTING_MS = 2000;
// A hidden tab is seldom drawn, and its time is no time in which someone has read.
const LONGEST_TICK_MS = 500;

const texts = {
  goesOn: (what: string, seconds: number) =>
    t("“{what}” in {seconds} s. Space or Escape pauses.", { what, seconds }),
  waits: t("It goes on by itself once the contact is good."),
  paused: t("Paused. Space or Escape goes on."),
  pausedWithPress: t("Paused. Space, Escape or a press goes on."),
  asleep: t("Make your gesture to light the buttons in turn."),
  scanning: t("Make your gesture when the button that you want is lit."),
  stepping: t("Your second gesture moves the light, and your first one chooses."),
};

/**
 * Lets a person go on with no click. A screen marks its way on with `data-auto`, in seconds to wait,
 * and what to say with `data-spoken`. One with `data-scan="own"` handles presses by itself. A button
 * with `data-pauses` leads back to a screen whose way on the person has just turned down.
 */
export class HandsFree {
  readonly #context: Context;
  readonly #scanner = new Scanner();
  readonly #narrator = new Narrator();
  #waiting: { button: HTMLElement; forMs: number } | null = null;
  #pressedAtMs = -ECHO_MS;
  #drawnAtMs = 0;
  #poorForMs = 0;

  /** `pauseScreen` gives false if the screen has no pause of its own. */
  constructor(context: Context, pauseScreen: () => boolean) {
    this.#context = context;
    document.addEventListener("keydown", (event) => this.#hearKey(event, pauseScreen), true);
    document.addEventListener("click", (event) => this.#hearClick(event), true);
    // Someone who uses their hands is reading or choosing, so they get the whole wait again.
    for (const use of ["pointerdown", "keydown", "wheel"]) {
      document.addEventListener(use, () => this.#stopWaiting());
    }
    onClick("access-open", () => byId<HTMLDialogElement>("access-dialog").showModal());
  }

  /** False if the press is the screen's own business. */
  pressed(slot: number): boolean {
    this.#pressedAtMs = performance.now();
    if (this.#context.isPaused) {
      this.#context.isPaused = false;
      return true;
    }
    if (!this.#canScan()) return false;
    this.#stopWaiting();
    this.#scanner.cover(this.#scope());
    if (slot === this.#switches[1]?.switch) this.#scanner.step();
    else this.#scanner.select();
    return true;
  }

  /** The next menu is scanned with no press to wake it. */
  wake(): void {
    this.#scanner.isAwake = true;
  }

  draw(): void {
    const { contact, isPaused } = this.#context;
    const passedMs = Math.min(LONGEST_TICK_MS, performance.now() - this.#drawnAtMs);
    this.#drawnAtMs = performance.now();
    // A headset that has just been connected needs a moment for its first signal.
    this.#poorForMs =
      contact === "good" || screen()?.id === "connect" ? 0 : this.#poorForMs + passedMs;
    // The screen's own words come before the name of the first control.
    this.#narrate();
    const scanning = this.#scan(passedMs);
    const text = isPaused ? this.#pausedText : this.#goOn(passedMs) || scanning;
    setText("hands", text);
    setShown("hands", text !== "");
    byId("hands").toggleAttribute("data-scanning", this.#scanner.isAwake);
  }

  end(): void {
    this.#scanner.sleep();
    setShown("hands", false);
    hush();
  }

  #hearClick({ isTrusted, target }: MouseEvent): void {
    const button = (target as Element).closest("button");
    if (!isTrusted || !button || button.closest("dialog, #pinned")) return;
    this.#context.isPaused = "pauses" in button.dataset && preferences.goesOnByItself();
    hush();
  }

  #hearKey(event: KeyboardEvent, pauseScreen: () => boolean): void {
    const isTyping = (event.target as Element).matches("input[type=text], textarea");
    if (isTyping || event.repeat) return;
    if (performance.now() - this.#pressedAtMs < ECHO_MS && [" ", "Enter"].includes(event.key)) {
      event.preventDefault();
      return;
    }
    if (![" ", "Escape"].includes(event.key) || dialog()) return;
    // On a menu, Space keeps working the control that has the focus.
    const isOnControl =
      event.key === " " && (event.target as Element).matches("button, summary, input");
    if (!pauseScreen()) {
      if (isOnControl) return;
      this.#context.isPaused = !this.#context.isPaused;
    }
    event.preventDefault();
    hush();
    this.draw();
  }

  #narrate(): void {
    const { contactText, isPaused, isStandIn, setup, state } = this.#context;
    // The wearer of an open recording is busy with other things.
    if (isStandIn || document.hidden || (setup.kind === "open" && state.state === "running"))
      return;
    const isLost = this.#poorForMs > LASTING_MS && state.stream !== null && !state.closed;
    const canWake = this.#canScan() && !this.#scanner.isAwake;
    this.#narrator.follow(dialog() ?? screen(), [
      isLost ? contactText : "",
      isPaused ? this.#pausedText : canWake ? this.#scanningText : "",
    ]);
  }

  #scan(passedMs: number): string {
    const { isPaused, live } = this.#context;
    const canScan = this.#canScan() && !isPaused;
    this.#scanner.cover(canScan ? this.#scope() : []);
    if (!canScan) return "";
    if (this.#switches.length === 1) {
      const seconds = Math.max(LEAST_DWELL_S, this.#switches[0]?.median_delay_s ?? 0);
      const isRising = Object.values(live?.press ?? {}).some((level) => level >= RISING);
      this.#scanner.tick(passedMs, 1000 * seconds * preferences.patience(), isRising);
    }
    return this.#scanningText;
  }

  #goOn(passedMs: number): string {
    const { contact, isStandIn } = this.#context;
    const marked = screen()?.querySelectorAll<HTMLElement>("[data-auto]") ?? [];
    const button = [...marked].find((one) => one.checkVisibility());
    const isWanted = preferences.goesOnByItself() && !isStandIn && !document.hidden && !dialog();
    if (!button || !isWanted) return this.#stopWaiting();
    // With the headset off the head, nobody may be there.
    if (this.#poorForMs > LASTING_MS) return this.#stopWaiting() || texts.waits;
    // Someone who chose this screen by mistake is first offered each way out.
    const isChoosing = this.#switches.length === 1 && this.#scanner.isOnFirstLoop;
    if (isChoosing && this.#canScan()) return this.#stopWaiting();
    if (this.#waiting?.button !== button) this.#waiting = { button, forMs: 0 };
    const isReady = contact === "good" && !button.matches(":disabled");
    if (isReady) this.#waiting.forMs += passedMs;
    const leftS = Number(button.dataset.auto) * preferences.patience() - this.#waiting.forMs / 1000;
    if (leftS > 0 || isSpeaking() || !isReady) {
      return texts.goesOn(nameOf(button), Math.max(1, Math.ceil(leftS)));
    }
    // After this drawing, since the click leads to another.
    queueMicrotask(() => button.click());
    return this.#stopWaiting();
  }

  #stopWaiting(): string {
    this.#waiting = null;
    return "";
  }

  /** While another program has the focus, the presses are meant for that. */
  #canScan(): boolean {
    const { contact, isStandIn, state } = this.#context;
    const isBusy = state.state === "running" || screen()?.dataset.scan === "own";
    const isUsable = this.#switches.length > 0 && !state.closed && !isStandIn;
    const isWorn = contact !== "none" && this.#poorForMs <= LASTING_MS;
    return isUsable && isWorn && document.hasFocus() && (dialog() !== null || !isBusy);
  }

  #scope(): Element[] {
    const [open, shown] = [dialog(), screen()];
    return open ? [open] : shown ? [shown, byId("pinned")] : [];
  }

  get #scanningText(): string {
    if (this.#switches.length > 1) return texts.stepping;
    return this.#scanner.isAwake ? texts.scanning : texts.asleep;
  }

  get #pausedText(): string {
    return this.#switches.length ? texts.pausedWithPress : texts.paused;
  }

  get #switches() {
    return this.#context.state.press?.switches ?? [];
  }
}

function screen(): HTMLElement | null {
  return document.querySelector(".screen:not([hidden])");
}

function dialog(): Element | null {
  return document.querySelector("dialog[open]");
}
