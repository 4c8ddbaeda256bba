import type { Context } from "./context.ts";
import { byId, onClick, setShown, setText } from "./dom.ts";
import { t } from "./language.ts";

const texts = {
  pause: t("Pause keys"),
  resume: t("Resume keys"),
  presses: (keys: string) => t("Your switch presses: {keys}", { keys }),
};

/** The controls that only `bciweb switch` has: what it stores, and its key presses. */
export class PersonalControls {
  readonly #context: Context;

  constructor(context: Context) {
    this.#context = context;
    const send = context.link.send.bind(context.link);
    onClick("own-open", () => {
      byId<HTMLInputElement>(context.state.personal?.keeps_use ? "own-keep" : "own-drop").checked =
        true;
      byId<HTMLDialogElement>("own-dialog").showModal();
    });
    onClick("own-keep", () => send({ type: "keep_use", on: true }));
    onClick("own-drop", () => send({ type: "keep_use", on: false }));
    onClick("own-keys", () => {
      send({ type: "pause_keys", on: !context.state.personal?.keys?.paused });
    });
  }

  draw(): void {
    const { closed, personal } = this.#context.state;
    setShown("own-keys", Boolean(personal?.keys) && !closed);
    if (!personal?.keys) return;
    setText("own-keys", personal.keys.paused ? texts.resume : texts.pause);
    byId("own-keys").title = texts.presses(personal.keys.names.join(", "));
    byId("own-keys").classList.toggle("primary", personal.keys.paused);
  }
}
