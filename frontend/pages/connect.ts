import type { Context } from "./context.ts";
import { onClick, setText } from "./dom.ts";

/** Getting a headset's signal into the session. */
export class ConnectScreen {
  readonly #context: Context;

  constructor(context: Context) {
    this.#context = context;
    onClick("bridge-renew", () => this.enter());
  }

  async enter(): Promise<void> {
    const { code } = await this.#context.link.newCode();
    setText(
      "bridge-command",
      `bciweb bridge --serial PORT --server ${location.origin} --code ${code}`,
    );
  }
}
