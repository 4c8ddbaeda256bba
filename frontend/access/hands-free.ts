import type { Context } from "../pages/context.ts";
import { byId, onClick, setShown, setText } from "../pages/dom.ts";
import { t } from "../pages/language.ts";
import { preferences } from "./preferences.ts";
import { Scanner } from "./scanner.ts";
import { hush, isSpeaking, narrate } from "./speech.ts";

const LEAST_DWELL_S = 2;
// From this level on, a gesture is taken to be on its way.
const RISING = 0.3;
// With key presses on, a press comes back to this page as a key.
const ECHO_MS = 1000;

const texts = {
  goesOn: (what: string, seconds: number) =>
    t("“{what}” in {seconds} s. Space or Escape pauses.", { what, seconds }),
  paused: t("Paused. Space, Escape or a press goes on."),
  asleep: t("Make your gesture to light the buttons in turn."),
  scanning: t("Make your gesture when the button that you want is lit."),
  stepping: t("Your second gesture moves the light, and your first one chooses."),
};

/**
 * Lets a person go on with no click. A screen marks its way on with `data-auto`, in seconds to wait,
 * and what to say with `data-spoken`. One with `data-scan="own"` handles presses by itself.
 */
export class HandsFree {
  readonly #context: Context;
  readonly #scanner = new Scanner();
  #waiting: { button: HTMLElement; sinceMs: number } | null = null;
  #said = "";
  #pressedAtMs = -ECHO_MS;

  /** `pauseScreen` gives false if the screen has no pause of its own. */
  constructor(context: Context, pauseScreen: () => boolean) {
    this.#context = context;
    document.addEventListener("keydown", (event) => this.#hearKey(event, pauseScreen), true);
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

  draw(): void {
    this.#narrate();
    const scanning = this.#scan();
    const text = this.#context.isPaused ? texts.paused : this.#goOn() || scanning;
    setText("hands", text);
    setShown("hands", text !== "");
    byId("hands").toggleAttribute("data-scanning", this.#scanner.isAwake);
  }

  end(): void {
    this.#scanner.sleep();
    setShown("hands", false);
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
    const parts = screen()?.querySelectorAll<HTMLElement>("[data-spoken]") ?? [];
    const text = [...parts]
      .map((part) => (part.checkVisibility() ? part.textContent?.replace(/[^.?…]$/, "$&.") : ""))
      .filter(Boolean)
      .join(" ");
    if (text === this.#said) return;
    this.#said = text;
    if (text && !this.#context.isStandIn && !document.hidden) narrate(text);
    this.#stopWaiting();
  }

  #scan(): string {
    const { isPaused, live } = this.#context;
    const canScan = this.#canScan() && !isPaused;
    this.#scanner.cover(canScan ? this.#scope() : []);
    if (!canScan) return "";
    if (this.#switches.length > 1) return texts.stepping;
    const seconds = Math.max(LEAST_DWELL_S, this.#switches[0]?.median_delay_s ?? 0);
    const isRising = Object.values(live?.press ?? {}).some((level) => level >= RISING);
    this.#scanner.tick(1000 * seconds * preferences.patience(), isRising);
    return this.#scanner.isAwake ? texts.scanning : texts.asleep;
  }

  /** With the headset off the head, nobody may be there. */
  #goOn(): string {
    const { contact, isStandIn } = this.#context;
    const marked = screen()?.querySelectorAll<HTMLElement>("[data-auto]:not(:disabled)") ?? [];
    const button = [...marked].find((one) => one.checkVisibility());
    const isThere = contact === "good" && !isStandIn && !document.hidden && !dialog();
    if (!button || !isThere || !preferences.goesOnByItself()) return this.#stopWaiting();
    if (this.#waiting?.button !== button) this.#waiting = { button, sinceMs: performance.now() };
    const waitS = Number(button.dataset.auto) * preferences.patience();
    const leftS = waitS - (performance.now() - this.#waiting.sinceMs) / 1000;
    if (leftS > 0 || isSpeaking()) {
      const label = (button.querySelector("b") ?? button).textContent ?? "";
      return texts.goesOn(label, Math.max(1, Math.ceil(leftS)));
    }
    this.#stopWaiting();
    // After this drawing, since the click leads to another.
    queueMicrotask(() => button.click());
    return "";
  }

  #stopWaiting(): string {
    this.#waiting = null;
    return "";
  }

  /** While another program has the focus, the presses are meant for that. */
  #canScan(): boolean {
    const { isStandIn, state } = this.#context;
    const isBusy = state.state === "running" || screen()?.dataset.scan === "own";
    const isUsable = this.#switches.length > 0 && !state.closed && !isStandIn;
    return isUsable && document.hasFocus() && (dialog() !== null || !isBusy);
  }

  #scope(): Element[] {
    const [open, shown] = [dialog(), screen()];
    return open ? [open] : shown ? [shown, byId("pinned")] : [];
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
