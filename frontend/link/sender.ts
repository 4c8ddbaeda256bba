import { Compactor, type CompactSettings } from "../signal/compact.ts";
import { Framer } from "./framer.ts";
import type { SessionLink } from "./session.ts";
import type { Description, Piece } from "./stream.ts";
import { sendLeftovers, Uplink } from "./uplink.ts";

/** Takes a headset's pieces into the session, as raw samples or as log bins. */
export class Sender {
  static current: Sender | null = null;
  /** With what to tell the person, once the server has sent it away or the page has stopped. */
  readonly ended: Promise<string>;
  readonly #uplink: Uplink;
  readonly #framer: Framer;
  #dismiss: (why: string) => void = () => {};

  static async join(link: SessionLink, raw: Description): Promise<Sender> {
    // Once a new sender is seated, the server refuses what an earlier one still holds.
    await Sender.current?.close();
    await sendLeftovers();
    const { code } = await link.newCode();
    let compactor: Compactor | null = null;
    for (;;) {
      const uplink = new Uplink(compactor?.description ?? raw, code, (ms) => link.serverTime(ms));
      const refusal = await Promise.race([uplink.welcomed, uplink.ended]);
      if (!refusal) {
        Sender.current = new Sender(uplink, raw, compactor);
        return Sender.current;
      }
      if (refusal.code !== "compact" || compactor) throw new Error(refusal.message);
      compactor = new Compactor(refusal.settings as CompactSettings, raw);
    }
  }

  private constructor(uplink: Uplink, raw: Description, compactor: Compactor | null) {
    this.#uplink = uplink;
    this.#framer = new Framer(
      raw,
      (frame) => uplink.add(compactor?.compact({ ...frame, start: uplink.end }) ?? frame),
      uplink.end,
    );
    this.ended = new Promise((resolve) => {
      this.#dismiss = resolve;
      void uplink.ended.then((refusal) => refusal && resolve(refusal.message));
    });
  }

  add(piece: Piece): void {
    this.#framer.add(piece, performance.now());
  }

  flush(): void {
    this.#framer.flush();
  }

  /** Resolves once all that it was given is stored. */
  close(): Promise<unknown> {
    this.flush();
    return this.#uplink.finish();
  }

  /** Lets the headset go, so that another tab can open it. */
  dismiss(why: string): void {
    this.#dismiss(why);
    void this.close();
  }
}
