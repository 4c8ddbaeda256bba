import type { Driver } from "../headsets/driver.ts";
import { type Apis, MODELS, type Route, routes } from "../headsets/models.ts";
import { Supervisor } from "../headsets/supervisor.ts";
import { texts } from "../headsets/texts.ts";
import { Sender } from "../link/sender.ts";
import { BridgePanel } from "./connect-bridge.ts";
import { obstacleOf, systemOf } from "./connect-browser.ts";
import type { Context } from "./context.ts";
import { byId, onClick, recall, remember, setShown, setText } from "./dom.ts";

const REMEMBERED = "bciweb-headset";

/** Getting a headset's signal into the session. */
export class ConnectScreen {
  readonly #context: Context;
  readonly #bridge: BridgePanel;
  #routes = new Map<Route, () => Promise<Driver>>();
  #supervisor: Supervisor | null = null;
  #isBusy = false;
  #isJoining = false;

  constructor(context: Context) {
    this.#context = context;
    this.#bridge = new BridgePanel(context.link);
    const system = systemOf(navigator.userAgent, navigator.maxTouchPoints);
    const obstacle = obstacleOf(navigator.userAgent, system, isSecureContext);
    for (const text of within("[data-obstacle]")) text.hidden = text.dataset.obstacle !== obstacle;
    for (const own of within(`[data-system="${system}"]`)) own.parentElement?.prepend(own);
    for (const choice of within<HTMLInputElement>("[name=model]")) {
      choice.addEventListener("change", () => this.#select(choice.value));
      choice.checked = choice.value === recall(REMEMBERED);
      if (choice.checked) this.#select(choice.value);
    }
    byId("models").addEventListener("click", (event) => {
      // Not for arrow keys, which would lose sight of the list they are moving through.
      if (event.detail) requestAnimationFrame(() => reveal("connect-next"));
    });
    onClick("route-serial", () => this.#connect("serial"));
    onClick("route-bluetooth", () => this.#connect("bluetooth"));
    onClick("connect-cancel", () => this.#supervisor?.close());
  }

  async enter(): Promise<void> {
    setText("connect-failure", "");
    // A new code would void the one that the sender is joining with.
    if (!this.#isJoining) await this.#bridge.renew();
  }

  #select(key: string): void {
    const model = MODELS[key];
    if (!model) return;
    remember(REMEMBERED, key);
    this.#routes = routes(model, navigator as Apis);
    const isDirect = this.#routes.size > 0;
    for (const part of within("[data-models]")) {
      part.hidden = !part.dataset.models?.split(" ").includes(key);
    }
    for (const route of ["serial", "bluetooth"] as const) {
      setShown(`by-${route}`, this.#routes.has(route));
      byId(`route-${route}`).classList.toggle("primary", [...this.#routes.keys()][0] === route);
    }
    setShown("connect-next", true);
    setShown("direct", isDirect);
    setShown("obstacle", !isDirect && Boolean(model.serial || model.bluetooth));
    byId<HTMLDetailsElement>("bridge").open = !isDirect;
    setShown("bridge-second", isDirect);
    setShown("bridge-first", !isDirect);
    setText("connect-failure", "");
    this.#bridge.show(model);
  }

  async #connect(route: Route): Promise<void> {
    const choose = this.#routes.get(route);
    if (!choose || this.#isBusy) return;
    setText("connect-failure", "");
    this.#setProgress(texts.choosing);
    try {
      await this.#start(await choose());
    } catch (error) {
      const wasCancelled = error instanceof DOMException && error.name === "AbortError";
      if (!wasCancelled) setText("connect-failure", texts.explain(error));
      reveal("direct");
      // The attempt has used up the code that the bridge command shows.
      if (this.#isJoining) void this.#bridge.renew();
    } finally {
      this.#isJoining = false;
      this.#setProgress("");
      if (!byId("connect").hidden) byId(`route-${route}`).focus();
    }
  }

  async #start(driver: Driver): Promise<void> {
    this.#setProgress(texts.connecting);
    // Only now, so that closing the chooser leaves a working headset alone.
    await this.#supervisor?.close();
    this.#supervisor = new Supervisor(driver, (notice) => {
      this.#context.headsetNotice = notice;
    });
    setShown("connect-cancel", true);
    await this.#supervisor.start((description) => {
      this.#isJoining = true;
      this.#setProgress(texts.joining);
      return Sender.join(this.#context.link, description);
    });
  }

  #setProgress(text: string): void {
    this.#isBusy = text !== "";
    setText("connect-progress", text);
    setShown("connect-cancel", false);
    const controls = "#models, #route-serial, #route-bluetooth, #bridge-renew";
    for (const control of within<HTMLButtonElement>(controls)) control.disabled = this.#isBusy;
  }
}

function within<Found extends HTMLElement = HTMLElement>(selector: string): Found[] {
  return [...byId("connect").querySelectorAll<Found>(selector)];
}

function reveal(id: string): void {
  byId(id).scrollIntoView({ block: "nearest" });
}
