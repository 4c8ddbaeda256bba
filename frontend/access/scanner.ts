import { narrate } from "./speech.ts";

const LOOPS = 3;
const CONTROLS = "button, summary, label:has(input[type=radio])";

/** Lights a page's controls in turn, so that a press can choose one. A press also wakes it. */
export class Scanner {
  #scope: Element[] = [];
  #lit: HTMLElement | null = null;
  #litAtMs = 0;
  #stepsLeft = 0;

  get isAwake(): boolean {
    return this.#stepsLeft > 0;
  }

  /** A scan that is under way begins again at the top of new controls. */
  cover(scope: Element[]): void {
    if (scope[0] === this.#scope[0]) return;
    this.#scope = scope;
    this.#light(null);
    if (this.isAwake) this.#wake();
  }

  /** `isHeld` while a gesture is on its way, so that the light waits for the press. */
  tick(dwellMs: number, isHeld: boolean): void {
    const isGone = this.#lit !== null && !this.#controls().includes(this.#lit);
    const isDue = performance.now() - this.#litAtMs > dwellMs && !isHeld;
    if (!this.isAwake || !(isDue || isGone)) return;
    this.#stepsLeft -= 1;
    if (this.isAwake) this.#next();
    else this.sleep();
  }

  step(): void {
    if (this.isAwake) this.#next();
    else this.#wake();
  }

  select(): void {
    const lit = this.#lit;
    if (!lit) {
      this.#wake();
      return;
    }
    this.#stepsLeft = LOOPS * this.#controls().length;
    this.#litAtMs = performance.now();
    lit.click();
  }

  sleep(): void {
    this.#stepsLeft = 0;
    this.#light(null);
  }

  #wake(): void {
    // It stays awake over a screen with nothing to scan, such as a round of cues.
    this.#stepsLeft = Math.max(1, LOOPS * this.#controls().length);
    this.#next();
  }

  #next(): void {
    const controls = this.#controls();
    this.#light(
      controls[(controls.indexOf(this.#lit as HTMLElement) + 1) % controls.length] ?? null,
    );
  }

  #light(control: HTMLElement | null): void {
    this.#lit?.classList.remove("scanned");
    this.#lit = control;
    this.#litAtMs = performance.now();
    if (!control) return;
    control.classList.add("scanned");
    control.scrollIntoView({ block: "nearest" });
    narrate((control.querySelector("b") ?? control).textContent ?? "");
  }

  /** What would leave the page, or take the person's press away, is marked `data-scan="no"`. */
  #controls(): HTMLElement[] {
    return this.#scope
      .flatMap((part) => [...part.querySelectorAll<HTMLElement>(CONTROLS)])
      .filter((one) => one.checkVisibility() && !one.matches(":disabled, [aria-disabled=true]"))
      .filter((one) => !one.closest("[data-scan=no]"));
  }
}
