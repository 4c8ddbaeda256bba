import { stepTone } from "../stimuli/sounds.ts";
import { isSpeaking, narrate } from "./speech.ts";

const LOOPS = 3;
const CONTROLS = "button, summary, label:has(input[type=radio])";
// A level that stays up, as it can while someone talks, must not stop the light for good.
const LONGEST_HOLD_MS = 10_000;

/** Lights a page's controls in turn, so that a press can choose one. A press also wakes it. */
export class Scanner {
  isAwake = false;
  #scope: Element[] = [];
  #lit: HTMLElement | null = null;
  #litMs = 0;
  #heldMs = 0;
  #steps = 0;

  /** Whether some control has yet to be offered. */
  get isOnFirstLoop(): boolean {
    return this.isAwake && this.#steps <= this.#controls().length;
  }

  /** A scan that is under way begins again at the top of new controls. */
  cover(scope: Element[]): void {
    if (scope[0] === this.#scope[0]) return;
    this.#scope = scope;
    this.#steps = 0;
    this.#light(null);
  }

  /** A control's time runs once its name has been said, and waits for a gesture on its way. */
  tick(passedMs: number, dwellMs: number, isRising: boolean): void {
    if (!this.isAwake || isSpeaking()) return;
    if (isRising && this.#heldMs < LONGEST_HOLD_MS) this.#heldMs += passedMs;
    else this.#litMs += passedMs;
    if (this.#isOffered() && this.#litMs < dwellMs) return;
    if (this.#steps < LOOPS * this.#controls().length) this.step();
    else this.sleep();
  }

  step(): void {
    const controls = this.#controls();
    const index = (controls.indexOf(this.#lit as HTMLElement) + 1) % controls.length;
    const control = controls[index];
    this.isAwake = true;
    this.#steps += 1;
    this.#light(control ?? null);
    if (control && !narrate(nameOf(control))) stepTone(index);
  }

  select(): void {
    if (this.#isOffered()) {
      this.#steps = this.#litMs = 0;
      this.#lit?.click();
    } else {
      this.step();
    }
  }

  sleep(): void {
    this.isAwake = false;
    this.#steps = 0;
    this.#light(null);
  }

  #isOffered(): boolean {
    return this.#lit !== null && this.#controls().includes(this.#lit);
  }

  #light(control: HTMLElement | null): void {
    this.#lit?.classList.remove("scanned");
    this.#lit = control;
    this.#litMs = this.#heldMs = 0;
    control?.classList.add("scanned");
    control?.scrollIntoView({ block: "nearest" });
  }

  /**
   * What would leave the page, or take the person's press away, is marked `data-scan="no"`. What
   * stands high on the page but is seldom wanted is marked `data-scan="last"`.
   */
  #controls(): HTMLElement[] {
    const rank = (one: HTMLElement) => Number(one.dataset.scan === "last");
    return this.#scope
      .flatMap((part) =>
        [...part.querySelectorAll<HTMLElement>(CONTROLS)].sort((a, b) => rank(a) - rank(b)),
      )
      .filter((one) => one.checkVisibility() && !one.matches(":disabled, [aria-disabled=true]"))
      .filter((one) => !one.closest("[data-scan=no]"));
  }
}

export function nameOf(control: HTMLElement): string {
  return (control.querySelector("b") ?? control).textContent?.trim() ?? "";
}
