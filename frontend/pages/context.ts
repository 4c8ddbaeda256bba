import type { Live, MentalTask, Setup, State } from "../link/messages.ts";
import type { SessionLink } from "../link/session.ts";
import type { Gesture } from "../press/messages.ts";
import { texts } from "./texts.ts";

/** What every screen can see. */
export class Context {
  readonly setup: Setup;
  readonly link: SessionLink;
  state: State;
  live: Live | null = null;
  /** What to say while a headset in this page is dropped or reconnecting. */
  headsetNotice = "";
  /** Set by Space or Escape: nothing goes on by itself, and nothing is scanned. */
  isPaused = false;

  constructor(setup: Setup, link: SessionLink, state: State) {
    this.setup = setup;
    this.link = link;
    this.state = state;
  }

  get isStandIn(): boolean {
    return (this.state.stream?.source ?? "headset") !== "headset";
  }

  get speed(): number {
    return this.isStandIn ? (this.setup.stand_in?.speed ?? 1) : 1;
  }

  get contact(): "none" | "good" | "poor" | "off" | "flat" {
    if (!this.live || !this.link.hasSignal || this.headsetNotice) return "none";
    const { contact, flags } = this.live;
    if (contact >= 200 || flags.includes("no_contact")) return "off";
    if (flags.includes("flat")) return "flat";
    return contact > 0 ? "poor" : "good";
  }

  get contactText(): string {
    const { contact, headsetNotice, setup } = this;
    if (contact === "off" || contact === "flat") {
      return setup.hints[contact === "off" ? "no_contact" : "flat"] ?? "";
    }
    return headsetNotice || texts.contact[contact];
  }

  /** A replay's task can have the name of a built-in gesture. */
  gesture(name: string): Gesture {
    const isReplay = this.state.stream?.source === "replay";
    const builtIn = isReplay ? undefined : this.setup.gestures.find((one) => one.name === name);
    return builtIn ?? { ...this.task(name), detector: "learned" };
  }

  task(name: string): MentalTask {
    const task = this.setup.tasks.find((one) => one.name === name);
    if (!task) throw new Error(`The session has no task called ${name}`);
    return task;
  }
}
