import { HandsFree } from "../access/hands-free.ts";
import type { Live, State, UseNews } from "../link/messages.ts";
import { PressRoundScreen } from "../press/round.ts";
import { drawOffer, PressScreen } from "../press/screen.ts";
import { Keyboard } from "../speller/keyboard.ts";
import { PressSpellerScreen } from "../speller/press-screen.ts";
import { UseScreen } from "../use/screen.ts";
import { WakeLock } from "./awake.ts";
import { ConnectScreen } from "./connect.ts";
import { ContactScreen } from "./contact.ts";
import type { Context } from "./context.ts";
import { byId, onClick, scrollClearOfHeader, setText, showScreen } from "./dom.ts";
import { PersonalControls } from "./personal.ts";
import { RecordingScreen } from "./recording.ts";
import { ResultScreen } from "./result.ts";
import { StoringNotice } from "./storing.ts";
import { TaskScreen } from "./tasks.ts";
import { texts } from "./texts.ts";

type Detour = "welcome" | "source" | "connect" | "press";

/** Chooses the screen. The session's state decides, except on the way to a source. */
export class Flow {
  readonly #context: Context;
  readonly #connect: ConnectScreen;
  readonly #contact: ContactScreen;
  readonly #tasks: TaskScreen;
  readonly #result: ResultScreen;
  readonly #recording: RecordingScreen;
  readonly #use: UseScreen;
  readonly #talk: PressSpellerScreen;
  readonly #round: PressRoundScreen;
  readonly #press: PressScreen;
  readonly #storing: StoringNotice;
  readonly #personal: PersonalControls | null;
  readonly #handsFree: HandsFree;
  readonly #wakeLock = new WakeLock();
  readonly #redraws: number;
  #detour: Detour | null;
  #senderAtDetour = "";
  #hasEnded = false;

  constructor(context: Context) {
    this.#context = context;
    this.#connect = new ConnectScreen(context);
    this.#contact = new ContactScreen(context);
    this.#tasks = new TaskScreen(context);
    this.#result = new ResultScreen(context);
    this.#recording = new RecordingScreen(context);
    const keyboard = new Keyboard(context);
    this.#use = new UseScreen(context, keyboard);
    this.#talk = new PressSpellerScreen(context, keyboard);
    this.#round = new PressRoundScreen(context);
    this.#press = new PressScreen(context, this.#round);
    this.#storing = new StoringNotice(context, () => this.#hold());
    this.#personal = context.setup.personal ? new PersonalControls(context) : null;
    this.#handsFree = new HandsFree(context, () => this.#pauseScreen());
    this.#detour = context.state.state === "waiting" && !context.state.stream ? "welcome" : null;
    for (const button of document.querySelectorAll<HTMLElement>("[data-go]")) {
      button.addEventListener("click", () => this.#go(button.dataset.go as Detour | "back"));
    }
    scrollClearOfHeader();
    // A click can change the screen with no word from the server.
    document.addEventListener("click", () => this.#hasEnded || this.#draw());
    if (context.setup.stand_in) {
      onClick("source-stand-in", () => {
        context.link.send({ type: "play" });
        if (context.isStandIn) this.#go("back");
      });
    }
    // On their own switch, a person has chosen the source before this page opens.
    if (this.#personal && this.#detour) {
      this.#detour = context.setup.stand_in ? null : "connect";
      if (this.#detour) void this.#connect.enter();
      else context.link.send({ type: "play" });
    }
    // A signal that stops sends no news, so look again now and then.
    this.#redraws = setInterval(() => this.#draw(), 250);
  }

  state(state: State): void {
    this.#context.state = state;
    const hasNewSender = (state.stream?.sender ?? "") !== this.#senderAtDetour;
    const isOver = this.#detour === "press" ? state.state === "running" : hasNewSender;
    if (isOver || state.closed) this.#detour = null;
    // After a reload, someone who has only a press needs no first contact check again.
    const hasOnlyPress = state.state === "waiting" && state.press?.switches.length && !state.closed;
    if (hasOnlyPress && hasNewSender && !this.#detour) this.#go("press");
    if (state.closed) {
      this.#use.leave();
      this.#round.leave();
    }
    this.#draw();
  }

  live(live: Live): void {
    this.#context.live = live;
    if (!byId("contact").hidden) this.#contact.plot();
    this.#draw();
  }

  use(news: UseNews): void {
    if (news.type === "key") this.#result.showKey(news.key);
    else if (news.type === "press_cue") this.#round.hear(news);
    else if (news.type === "press_in_tasks") this.#pressedInTasks(news.switch);
    else if (news.type === "press") this.#pressed(news.switch);
    else this.#use.hear(news);
    this.#draw();
  }

  #pressed(slot: number): void {
    this.#press.pressed(slot);
    const wasTaken = this.#handsFree.pressed(slot);
    if (!wasTaken && this.#talk.active) this.#talk.pressed(slot);
    else if (!wasTaken && this.#use.active) this.#context.link.send({ type: "ask" });
  }

  #pressedInTasks(slot: number): void {
    if (!this.#tasks.pressed()) return;
    this.#press.pressed(slot);
    this.#handsFree.wake();
  }

  /** False on a screen that has no pause of its own. */
  #pauseScreen(): boolean {
    if (!byId("tasks").hidden) byId("pause").click();
    else if (this.#round.hasBegun) this.#round.interrupt();
    else if (this.#use.active && this.#use.wasPractice) this.#use.stop();
    return !byId("tasks").hidden;
  }

  online(online: boolean): void {
    this.#storing.isOnline = online;
    this.#use.online(online);
    if (!online) this.#round.interrupt();
  }

  end(): void {
    this.#hasEnded = true;
    this.#use.leave();
    this.#round.leave();
    clearInterval(this.#redraws);
    this.#tasks.leave();
    this.#wakeLock.want(false);
    this.#storing.hide();
    this.#handsFree.end();
  }

  #hold(): void {
    this.#tasks.pause();
    this.#round.cancel();
    this.#use.stop();
    this.#talk.leave();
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
    this.#drawScreen();
    this.#handsFree.draw();
  }

  #drawScreen(): void {
    const { closed, press, state, stream } = this.#context.state;
    setText("source-label", texts.source[stream?.source ?? "headset"]);
    this.#storing.draw();
    this.#personal?.draw();
    const hasSwitch = state === "calibrated" || Boolean(press?.switches.length);
    const isWorn = !closed && !this.#context.isStandIn;
    this.#wakeLock.want(state === "running" || this.#round.active || (hasSwitch && isWorn));
    this.#round.interruptIfAway();
    this.#talk.offer();
    if (this.#round.active) {
      this.#round.draw();
      showScreen("round");
    } else if (this.#talk.active) {
      this.#talk.draw();
      showScreen("talk");
    } else if (this.#detour) {
      if (this.#detour === "press" && press) this.#press.draw(press);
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
      drawOffer(this.#context);
      const practised = !byId("use").hidden && this.#use.wasPractice;
      showScreen("result");
      if (practised) byId("practice-title").focus();
    }
    this.#result.showStimulus(!byId("result").hidden);
  }
}
