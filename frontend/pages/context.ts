import type { Live, MentalTask, Setup, State } from "../link/messages.ts";
import type { SessionLink } from "../link/session.ts";

/** What every screen can see. */
export class Context {
  readonly setup: Setup;
  readonly link: SessionLink;
  state: State;
  live: Live | null = null;
  /** What to say while a headset in this page is dropped or reconnecting. */
  headsetNotice = "";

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

  get contact(): "none" | "good" | "poor" | "off" {
    if (!this.live || !this.link.hasSignal) return "none";
    if (this.live.contact >= 200) return "off";
    return this.live.contact > 0 ? "poor" : "good";
  }

  task(name: string): MentalTask {
    const task = this.setup.tasks.find((one) => one.name === name);
    if (!task) throw new Error(`The session has no task called ${name}`);
    return task;
  }
}
