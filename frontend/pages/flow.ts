import type { Live, State, UseNews } from "../link/messages.ts";
import { UseScreen } from "../use/screen.ts";
import { WakeLock } from "./awake.ts";
import { ConnectScreen } from "./connect.ts";
import { ContactScreen } from "./contact.ts";
import type { Context } from "./context.ts";
import { byId, onClick, setText, showScreen } from "./dom.ts";
import { RecordingScreen } from "./recording.ts";
import { ResultScreen } from "./result.ts";
import { StoringNotice } from "./storing.ts";
import { TaskScreen } from "./tasks.ts";
import { texts } from "./texts.ts";

type Detour = "welcome" | "source" | "connect";

/** Chooses the screen. The session's state decides, except on the way to a source. */
export class Flow {
  readonly #context: Context;
  readonly #connect: ConnectScreen;
  readonly #contact: ContactScreen;
  readonly #tasks: TaskScreen;
  readonly #result: ResultScreen;
  readonly #recording: RecordingScreen;
  readonly #use: UseScreen;
  readonly #storing: StoringNotice;
  readonly #wakeLock = new WakeLock();
  readonly #redraws: number;
  #detour: Detour | null;
  #senderAtDetour = "";

  constructor(context: Context) {
    this.#context = context;
    this.#connect = new ConnectScreen(context);
    this.#contact = new ContactScreen(context);
    this.#tasks = new TaskScreen(context);
    this.#result = new ResultScreen(context);
    this.#recording = new RecordingScreen(context);
    this.#use = new UseScreen(context);
    this.#storing = new StoringNotice(context, () => this.#hold());
    this.#detour = context.state.state === "waiting" && !context.state.stream ? "welcome" : null;
    for (const button of document.querySelectorAll<HTMLElement>("[data-go]")) {
      button.addEventListener("click", () => this.#go(button.dataset.go as Detour | "back"));
    }
    if (context.setup.stand_in) {
      onClick("source-stand-in", () => {
        context.link.send({ type: "play" });
        if (context.isStandIn) this.#go("back");
      });
    }
    // A signal that stops sends no news, so look again now and then.
    this.#redraws = setInterval(() => this.#draw(), 500);
  }

  state(state: State): void {
    this.#context.state = state;
    const hasNewSender = (state.stream?.sender ?? "") !== this.#senderAtDetour;
    if (hasNewSender || state.closed) this.#detour = null;
    if (state.closed) this.#use.leave();
    this.#draw();
  }

  live(live: Live): void {
    this.#context.live = live;
    if (!byId("contact").hidden) this.#contact.plot();
    this.#draw();
  }

  use(news: UseNews): void {
    if (news.type === "key") this.#result.showKey(news.key);
    else this.#use.hear(news);
    this.#draw();
  }

  online(online: boolean): void {
    this.#storing.isOnline = online;
    this.#use.online(online);
  }

  end(): void {
    this.#use.leave();
    clearInterval(this.#redraws);
    this.#tasks.leave();
    this.#wakeLock.want(false);
    this.#storing.hide();
  }

  #hold(): void {
    this.#tasks.pause();
    this.#use.stop();
  }

  #go(place: Detour | "back"): void {
    const { state, stream } = this.#context.state;
    this.#hold();
    this.#detour = place !== "back" ? place : state === "waiting" && !stream ? "source" : null;
    this.#senderAtDetour = stream?.sender ?? "";
    if (place === "connect") void this.#connect.enter();
    this.#draw();
  }

  #draw(): void {
    const { closed, state, stream } = this.#context.state;
    setText("source-label", texts.source[stream?.source ?? "headset"]);
    this.#storing.draw();
    this.#wakeLock.want(
      state === "running" || (state === "calibrated" && !closed && !this.#context.isStandIn),
    );
    if (this.#detour) {
      showScreen(this.#detour);
    } else if (state === "waiting") {
      this.#contact.draw();
      showScreen("contact");
    } else if (state === "running" && this.#context.setup.kind === "open") {
      this.#recording.draw();
      showScreen("recording");
    } else if (state === "running" || state === "paused") {
      showScreen("tasks");
      this.#tasks.draw();
    } else if (this.#use.active) {
      this.#use.draw();
      showScreen("use");
    } else {
      this.#tasks.leave();
      this.#result.draw(state);
      const practised = !byId("use").hidden && this.#use.wasPractice;
      showScreen("result");
      if (practised) byId("practice-title").focus();
    }
  }
}
