import type { Context } from "./context.ts";
import { byId, onClick, setShown, setText } from "./dom.ts";
import { t } from "./language.ts";

const STORING = t("Signal is being stored.");
const OFFLINE = t("Signal is being recorded, to be stored when the server is back.");
const SILENT = t("Nothing is stored while no signal arrives.");
const LIVE_ONLY = t("Signal is not being stored.");
const ENDINGS: Record<string, string> = {
  staff: t("A researcher ended this session."),
  study_closed: t("The study has closed."),
  protocol_changed: t(
    "The calibration has changed since this session began, so it cannot go on. Ask for a new one.",
  ),
  all_stopped: t("A researcher ended this session."),
};
const FINISHED = t("Nothing is being stored any more. You can take the headset off.");

/** The line above every screen that says whether signal is being stored, and offers to finish. */
export class StoringNotice {
  readonly #context: Context;
  isOnline = true;

  constructor(context: Context, hold: () => void) {
    this.#context = context;
    onClick("finish", () => {
      hold();
      byId<HTMLDialogElement>("finish-dialog").showModal();
    });
    onClick("finish-confirm", () => context.link.send({ type: "stop" }));
  }

  draw(): void {
    const { link, state } = this.#context;
    const why = ENDINGS[state.ending] ?? "";
    const finished = `${why} ${state.stream ? FINISHED : ""}`.trim();
    const taken = !this.isOnline ? OFFLINE : link.hasSignal ? STORING : SILENT;
    const open = state.personal?.storing === false ? LIVE_ONLY : taken;
    const text = state.closed ? finished : state.stream ? open : "";
    setShown("storing", text !== "");
    setText("storing-text", text);
    setShown("finish", !state.closed);
    byId("storing").toggleAttribute("data-storing", text === STORING || text === OFFLINE);
    if (state.closed) byId<HTMLDialogElement>("finish-dialog").close();
  }

  hide(): void {
    setShown("storing", false);
  }
}
