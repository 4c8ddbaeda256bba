import { refusalText } from "../pages/language.ts";
import type { ServerClock } from "./clocks.ts";

export interface Refusal {
  type: "error";
  code: string;
  message: string;
  [detail: string]: unknown;
}

type Pong = { type: "pong"; sent_ms: number; server_ms: number };

export interface Listener<Message> {
  /** The first message of each connection. */
  hello(): object;
  message(message: Message): void;
  /** The server sent us away; there will be no further attempt. */
  refused(refusal: Refusal): void;
  dropped(): void;
  /** Set by frequent pings. A socket with none pings only while it hears nothing. */
  clock?: ServerClock;
}

const RETRY_MS = [250, 500, 1000, 2000];
const QUIET_MS = 2000;
const SILENCE_MS = 10_000;

/** A WebSocket that keeps coming back. */
export class Socket<Message extends { type: string }> {
  readonly #address: string;
  readonly #listener: Listener<Message>;
  #socket: WebSocket | null = null;
  #timer = 0;
  #failures = 0;
  #heardAt = 0;
  #waitingSince: number | null = null;

  constructor(path: string, listener: Listener<Message>) {
    this.#address = location.origin.replace(/^http/, "ws") + path;
    this.#listener = listener;
    this.#connect();
  }

  /** False if it could not go, in which case the caller says it again after the next hello. */
  send(message: object): boolean {
    if (this.#socket?.readyState !== WebSocket.OPEN) return false;
    this.#socket.send(message instanceof ArrayBuffer ? message : JSON.stringify(message));
    return true;
  }

  close(): void {
    clearTimeout(this.#timer);
    if (!this.#socket) return;
    this.#socket.onopen = this.#socket.onmessage = this.#socket.onclose = null;
    this.#socket.close();
    this.#socket = null;
  }

  #connect(): void {
    this.#socket = new WebSocket(this.#address);
    this.#waitingSince = performance.now();
    this.#socket.onopen = () => this.send(this.#listener.hello());
    this.#socket.onmessage = (event) => this.#hear(JSON.parse(event.data));
    this.#socket.onclose = () => this.#retry();
    this.#ping();
  }

  #hear(message: Message | Pong | Refusal): void {
    this.#heardAt = performance.now();
    this.#waitingSince = null;
    this.#failures = 0;
    if (message.type === "pong") {
      const pong = message as Pong;
      this.#listener.clock?.note(pong.sent_ms, pong.server_ms, this.#heardAt);
    } else if (message.type === "error") {
      this.close();
      const refusal = message as Refusal;
      this.#listener.refused({ ...refusal, message: refusalText(refusal) });
    } else {
      this.#listener.message(message as Message);
    }
  }

  /** Pings also reveal a connection that has died without closing. */
  #ping(): void {
    const now = performance.now();
    if (now - (this.#waitingSince ?? now) > SILENCE_MS) {
      this.#retry();
      return;
    }
    const { clock } = this.#listener;
    const isDue = clock || now - this.#heardAt > QUIET_MS;
    if (isDue && this.send({ type: "ping", sent_ms: now })) this.#waitingSince ??= now;
    this.#timer = setTimeout(() => this.#ping(), clock && clock.pings < 40 ? 50 : 500);
  }

  #retry(): void {
    this.close();
    const wait = RETRY_MS[Math.min(this.#failures++, RETRY_MS.length - 1)];
    this.#timer = setTimeout(() => this.#connect(), wait);
    this.#listener.dropped();
  }
}

export function newSecret(): string {
  const bytes = crypto.getRandomValues(new Uint8Array(16));
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}
