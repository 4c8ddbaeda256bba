import type { Context } from "../pages/context.ts";
import { byId, onClick, setAuto, setShown, setText } from "../pages/dom.ts";
import { click } from "../stimuli/sounds.ts";
import type { Gesture, PressRound, PressState } from "./messages.ts";
import type { PressRoundScreen } from "./round.ts";
import { texts } from "./texts.ts";

const SWITCHES = [0, 1];
const CHOOSING_S = 8;
const FLASH_MS = 700;

/** A person's presses: what they have, how each tested, and the gestures that they can add. */
export class PressScreen {
  readonly #context: Context;
  readonly #round: PressRoundScreen;
  readonly #counts = new Map<number, { count: number; atMs: number }>();
  readonly #checked = new Set<string>();
  #listed = "";

  constructor(context: Context, round: PressRoundScreen) {
    this.#context = context;
    this.#round = round;
    const send = context.link.send.bind(context.link);
    for (const slot of SWITCHES) {
      onClick(`press-${slot}-drop`, () => send({ type: "press_drop", switch: slot }));
      onClick(`press-${slot}-act`, () => send({ type: "press_act", switch: slot }));
      onClick(`press-${slot}-again`, () => this.#choose(this.#inUse(slot)?.task ?? "", slot));
    }
    for (const choice of sensitivities()) {
      choice.addEventListener("change", () => send({ type: "sensitivity", level: choice.value }));
    }
    onClick("press-tasks", () =>
      send({ type: context.state.state === "paused" ? "resume" : "start" }),
    );
  }

  pressed(slot: number): void {
    const id = this.#inUse(slot)?.id ?? 0;
    this.#counts.set(id, {
      count: (this.#counts.get(id)?.count ?? 0) + 1,
      atMs: performance.now(),
    });
    click(slot);
  }

  draw(press: PressState): void {
    const { contact, contactText, isStandIn, state } = this.#context;
    const has = press.switches.length ? "some" : "none";
    setText("press-title", texts.title[has]);
    setText("press-lead", texts.lead[has]);
    setText("press-setback", this.#setback(press.last));
    const isLost = contact !== "good" && !isStandIn;
    setShown("press-contact", isLost);
    setShown("press-connect", contact === "none");
    setText("press-contact-text", isLost ? contactText : "");
    for (const slot of SWITCHES) this.#drawSwitch(slot);
    setShown("press-sensitivity", has === "some");
    // The server runs no round in the middle of the mental tasks.
    const isPaused = state.state === "paused";
    for (const slot of SWITCHES) setShown(`press-${slot}-again`, !isPaused);
    setShown("press-choose", press.switches.length < SWITCHES.length && !isPaused);
    setText("press-choose-title", has === "some" ? texts.choose.second : texts.choose.first);
    setShown("press-tasks", state.state === "waiting" || isPaused);
    byId("press-tasks").classList.toggle("primary", has === "some");
    // With a press, the way on comes before the settings, so that a scan reaches it sooner.
    const ways = byId("press-ways");
    const following = has === "some" ? byId("press-sensitivity") : null;
    if (ways.nextElementSibling !== following) byId("press").insertBefore(ways, following);
    this.#list(press);
    // Until there is a press to choose with, the gestures are tried in turn.
    const cards = [...byId("press-gestures").querySelectorAll("button")];
    const next = has === "none" && cards.find((card) => this.#isUntried(card, press));
    for (const card of cards) setAuto(card, card === next && CHOOSING_S);
    const isExhausted = has === "none" && !next;
    setAuto(byId("press-tasks"), isExhausted && CHOOSING_S);
    setAuto(byId("press-back"), isExhausted && CHOOSING_S);
  }

  #isUntried(card: HTMLButtonElement, { last, tried }: PressState): boolean {
    // A near miss deserves another round, and so does a failed check of last time's gesture.
    const wasNear = last?.task === card.value && (last.hits > 0 || last.outcome === "poor_signal");
    const tries = wasNear || this.#checked.has(card.value) ? 2 : 1;
    return !card.disabled && tried.filter((name) => name === card.value).length < tries;
  }

  #setback(last: PressRound | null): string {
    if (this.#round.wasInterrupted) return texts.setback.interrupted;
    if (!last || last.outcome === "passed" || last.outcome === "untested") return "";
    return `${texts.setback[last.outcome]} ${last.cued ? texts.figures(last) : ""}`.trim();
  }

  #drawSwitch(slot: number): void {
    const round = this.#inUse(slot);
    setShown(`press-${slot}`, round !== undefined);
    if (!round) return;
    const { count, atMs } = this.#counts.get(round.id) ?? { count: 0, atMs: -FLASH_MS };
    const isLit = performance.now() - atMs < FLASH_MS;
    const level = isLit ? 1 : (this.#context.live?.press[slot] ?? 0);
    setText(`press-${slot}-title`, this.#context.gesture(round.task).title);
    setText(`press-${slot}-drive`, texts.drive[round.drive]);
    setText(`press-${slot}-figures`, texts.figures(round));
    setText(`press-${slot}-count`, texts.pressed(count));
    setShown(`press-${slot}-act`, this.#context.isStandIn);
    byId(`press-${slot}`).dataset.lit = `${isLit}`;
    byId(`press-${slot}-level`).style.setProperty("--value", `${level}`);
    byId(`press-${slot}-level`).ariaValueNow = level.toFixed(1);
  }

  /** Only when the offer changes, or a button would be replaced under the pointer. */
  #list(press: PressState): void {
    const { earlier, gestures, switches } = press;
    const offer = JSON.stringify([earlier, gestures, switches]);
    if (offer === this.#listed) return;
    this.#listed = offer;
    for (const name of earlier) this.#checked.add(name);
    for (const one of sensitivities()) one.checked = one.value === switches[0]?.sensitivity;
    const free = [...new Set([...earlier, ...Object.keys(gestures)])]
      .filter((name) => !switches.some((round) => round.task === name))
      .map((name) => this.#context.gesture(name));
    const isPlain = (one: Gesture) => !one.stimulus || earlier.includes(one.name);
    const plain = free.some(isPlain) ? free.filter(isPlain) : free;
    const tasks = free.filter((one) => !plain.includes(one));
    byId("press-gestures").replaceChildren(...plain.map((one) => this.#card(one, press)));
    byId("press-mental").replaceChildren(...tasks.map((one) => this.#card(one, press)));
    setShown("press-more", tasks.length > 0);
  }

  #card({ name, title, instructions }: Gesture, press: PressState): HTMLElement {
    const about = press.earlier.includes(name) ? texts.again : instructions;
    const card = Object.assign(document.createElement("button"), {
      className: "card choice",
      value: name,
      disabled: !press.gestures[name],
    });
    card.append(
      Object.assign(document.createElement("b"), { textContent: title }),
      Object.assign(document.createElement("span"), {
        textContent: press.gestures[name] ? about : texts.needsRaw,
      }),
    );
    card.addEventListener("click", () => this.#choose(name, this.#inUse(0) ? 1 : 0));
    return card;
  }

  #choose(name: string, slot: number): void {
    this.#round.choose(this.#context.gesture(name), slot);
  }

  #inUse(slot: number): PressRound | undefined {
    return this.#context.state.press?.switches.find((round) => round.switch === slot);
  }
}

/** The card on the result page that leads to the press. */
export function drawOffer(context: Context): void {
  const { closed, press, state } = context.state;
  setShown("press-offer", press !== null && (!closed || press.switches.length > 0));
  if (!press) return;
  const works = Object.values(press.gestures).includes(true);
  const lines = press.switches.map(
    (one) =>
      `${context.gesture(one.task).title} (${texts.drive[one.drive]}). ${texts.figures(one)}`,
  );
  setText("press-offer-text", lines.join("\n") || texts.offer[works ? "none" : "needsRaw"]);
  setText("press-open", lines.length ? texts.offer.use : texts.offer.set);
  setShown("press-open", works && !closed);
  byId("press-open").classList.toggle("primary", state !== "calibrated");
}

function sensitivities(): NodeListOf<HTMLInputElement> {
  return document.querySelectorAll("[name=sensitivity]");
}
