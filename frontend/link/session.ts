import { SampleClock, ServerClock } from "./clocks.ts";
import type { Code, Delay, Live, State, UseNews } from "./messages.ts";
import { newSecret, type Refusal, Socket } from "./socket.ts";

type Heard = State | Live | Code | Delay | UseNews;
type Command = { type: string; cue?: number; [field: string]: unknown };

export interface SessionListener {
  state(state: State): void;
  live(live: Live): void;
  use(news: UseNews): void;
  online(online: boolean): void;
  delayed(cause: Delay["cause"]): void;
  refused(refusal: Refusal): void;
}

/** The page's line to its session. Commands given while it is down are sent when it is back. */
export class SessionLink {
  readonly #clock = new ServerClock();
  readonly #socket: Socket<Heard>;
  readonly #listener: SessionListener;
  #state: State | null = null;
  #online = false;
  #stored = 0;
  #unsent: Command[] = [];
  // Sent again after each reconnection, since one may have been lost as the line went down.
  #ofThisCue: Command[] = [];
  #awaitingCode: ((code: Code) => void)[] = [];
  #samples: SampleClock | null = null;

  constructor(token: string, listener: SessionListener) {
    const page = newSecret();
    this.#listener = listener;
    this.#socket = new Socket("/ws/session/", {
      hello: () => ({ type: "hello", token, page, again: this.#state !== null }),
      message: (message) => this.#hear(message),
      refused: (refusal) => listener.refused(refusal),
      dropped: () => {
        this.#online = false;
        listener.online(false);
      },
      clock: this.#clock,
    });
  }

  get hasSignal(): boolean {
    return this.#samples?.isFresh(this.#serverNow()) ?? false;
  }

  /** The index of the sample that is arriving at this moment. */
  sampleNow(): number {
    return this.#samples?.sampleAt(this.#serverNow()) ?? 0;
  }

  /** Online with no signal, the headset is off, and the stream stands still at its end. */
  sampleForTag(): number {
    return this.#online && !this.hasSignal ? this.#stored : this.sampleNow();
  }

  send(command: Command): void {
    if (command.cue !== undefined) this.#ofThisCue.push(command);
    const went = this.#online && this.#socket.send(command);
    if (!went && command.cue === undefined) this.#unsent.push(command);
  }

  /** A single-use code with which a sender can join. */
  newCode(): Promise<Code> {
    if (this.#online && !this.#awaitingCode.length) this.#socket.send({ type: "code" });
    return new Promise((resolve) => this.#awaitingCode.push(resolve));
  }

  serverTime(localMs: number): number {
    return this.#clock.of(localMs);
  }

  #serverNow(): number {
    return this.serverTime(performance.now());
  }

  #hear(message: Heard): void {
    if (message.type === "state") {
      this.#hearState(message);
    } else if (message.type === "live") {
      this.#stored = message.sample;
      this.#samples?.note(message.sample, message.time_ms || this.#serverNow());
      this.#listener.live(message);
    } else if (message.type === "delay") {
      this.#listener.delayed(message.cause);
    } else if (message.type === "code") {
      for (const resolve of this.#awaitingCode.splice(0)) resolve(message);
    } else {
      this.#listener.use(message);
    }
  }

  #hearState(state: State): void {
    if (state.stream && state.stream.id !== this.#state?.stream?.id) {
      this.#samples = new SampleClock(state.stream.rate_hz);
    }
    this.#state = state;
    this.#stored = state.stream?.samples ?? 0;
    this.#ofThisCue = this.#ofThisCue.filter((command) => command.cue === state.cue);
    if (!this.#online) {
      this.#online = true;
      const code = this.#awaitingCode.length ? [{ type: "code" }] : [];
      for (const command of [...this.#ofThisCue, ...this.#unsent.splice(0), ...code]) {
        this.#socket.send(command);
      }
      this.#listener.online(true);
    }
    this.#listener.state(state);
  }
}
