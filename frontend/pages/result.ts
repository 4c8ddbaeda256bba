import { canNarrate } from "../access/speech.ts";
import type { Ending, Result } from "../link/messages.ts";
import { texts as pressTexts } from "../press/texts.ts";
import { resultTune } from "../stimuli/sounds.ts";
import { present } from "../stimuli/stimuli.ts";
import { drawPractice } from "../use/practice.ts";
import { FEWEST_TRIALS, texts as useTexts } from "../use/texts.ts";
import type { Context } from "./context.ts";
import { byId, onClick, setAuto, setShown, setText } from "./dom.ts";
import { duration, percent, texts } from "./texts.ts";

const SIDES = ["left", "right"] as const;
const READING_S = 20;

/** The result in plain words, and the switch to try. */
export class ResultScreen {
  readonly #context: Context;
  #stopStimulus: (() => void) | null = null;
  #wasUnderWay: boolean;
  #isWorkedByHand = false;

  constructor(context: Context) {
    this.#context = context;
    this.#wasUnderWay = ["waiting", "running", "paused"].includes(context.state.state);
    byId("result").addEventListener("click", (event) => {
      this.#isWorkedByHand ||= event.isTrusted;
    });
    onClick("listen-new", () => context.link.send({ type: "listen" }));
    SIDES.forEach((side, index) => {
      onClick(`think-${side}`, () => {
        context.link.send({ type: "think", task: context.state.result?.pair[index] });
        for (const other of SIDES) byId(`think-${other}`).ariaPressed = `${other === side}`;
      });
    });
  }

  showKey(key: string): void {
    setText("listen-address", `${location.origin.replace(/^http/, "ws")}/ws/decisions/`);
    setText("listen-key", key);
    setShown("listen-details", true);
  }

  draw(ending: Ending): void {
    const { closed, press, result, recorded_s, returning, stream, tried } = this.#context.state;
    const calibrated = ending === "calibrated";
    const hasChoice = calibrated && !closed && !result?.erased;
    setText("result-title", texts.ending[ending]);
    const back = result?.recalled ? texts.back.passed : texts.back.recalibrated;
    const passed = returning ? back : result?.pooled ? texts.pooled : texts.verdict[ending];
    const verdict = calibrated ? passed : texts.verdict[ending];
    const wasSkipped = ending === "not_calibrated" && tried.length < 2;
    setText(
      "result-verdict",
      result?.erased ? texts.erased : wasSkipped ? texts.tooFewTried : verdict,
    );
    setShown("result-details", result !== null);
    this.#drawWaysOn(ending);
    for (const id of ["uses", "try"]) setShown(id, hasChoice);
    setShown("listen", hasChoice || (Boolean(press?.switches.length) && !closed));
    const questions = document.getElementById("result-questions");
    if (questions) questions.hidden = recorded_s === 0;
    drawPractice(this.#context.state);
    setText("result-cause", calibrated && result ? texts.cause[result.cause] : "");
    if (!result || !stream) return;
    setText("result-drive", pressTexts.drive[result.drive]);
    setShown("result-drive", calibrated);
    const [left = "", right = ""] = result.pair.map((name) => this.#context.task(name).title);
    setText("result-pair-label", texts.pairLabel(calibrated));
    setText("result-pair", texts.pair(left, right));
    this.#drawAccuracy(result);
    setText("result-time", duration(recorded_s));
    setText("result-time-detail", texts.timeDetail(result.elapsed_s));
    setText("try-hint", texts.tryHint[stream.source]);
    setShown("think", this.#context.isStandIn);
    setText("switch-left", left);
    setText("switch-right", right);
    setText("think-left", texts.play(left));
    setText("think-right", texts.play(right));
    this.#drawSwitch(left, right);
  }

  /** The tasks must look as they did in calibration, so one that shows a grid shows it here. */
  showStimulus(isWanted: boolean): void {
    const { isStandIn, state } = this.#context;
    const tasks = isWanted && !isStandIn && !byId("try").hidden ? state.result?.pair : [];
    const grid = tasks
      ?.map((name) => this.#context.task(name))
      .find((one) => one.stimulus === "colors");
    if (grid) {
      this.#stopStimulus ??= present(grid, byId("result-stimulus"), 0);
    } else {
      this.#stopStimulus?.();
      this.#stopStimulus = null;
    }
  }

  #drawWaysOn(ending: Ending): void {
    const { contact, isStandIn, setup, speed, state } = this.#context;
    const isGood = ending === "calibrated";
    const titles = state.tried.map((name) => this.#context.task(name).title);
    setText("result-tried", isGood || !titles.length ? "" : texts.tried(titles));
    setShown("result-contact", contact === "none" && !isStandIn && !state.closed);
    // With a press or a hand, the person picks their own way.
    const isLed = !this.#isWorkedByHand && !state.press?.switches.length;
    const gestures = Object.values(state.press?.gestures ?? {});
    const isPressUntried = gestures.includes(true) && !state.press?.tried.length;
    const speller = byId("uses").querySelector<HTMLElement>("[data-use=speller]");
    setAuto(byId("press-open"), isLed && isPressUntried && READING_S);
    if (speller) setAuto(speller, isLed && !isPressUntried && READING_S);
    setShown("result-again", !isGood && setup.kind !== "open");
    const hasPress = (setup.press ?? "off") !== "off";
    document.getElementById("again-press")?.toggleAttribute("hidden", !(hasPress && state.closed));
    if (this.#wasUnderWay && speed === 1 && !canNarrate()) resultTune(isGood);
    this.#wasUnderWay = false;
  }

  #drawAccuracy(result: Result): void {
    const { accuracy, trials, low, high, threshold, sequential, false_pass, expected } = result;
    const enough = trials >= FEWEST_TRIALS;
    const tested = sequential
      ? texts.sequentialDetail(trials, low, high)
      : texts.accuracyDetail(trials, low, high, threshold);
    const detail = expected
      ? texts.expectedDetail(trials, low, high, result.decision_s ?? 0)
      : tested;
    setText("result-accuracy-label", texts.accuracyLabel(expected));
    setText("result-accuracy", enough ? percent(accuracy) : useTexts.tooFew);
    setText("result-accuracy-detail", enough ? detail : useTexts.tooFewDetail(trials));
    setShown("result-test", sequential && enough);
    setText("result-test", texts.sequentialTest(threshold, false_pass));
  }

  #drawSwitch(left: string, right: string): void {
    const { contact, live } = this.#context;
    const value = contact === "good" ? (live?.switch ?? null) : null;
    const bar = byId("switch");
    bar.style.setProperty("--value", `${value ?? 0}`);
    bar.ariaValueNow = (value ?? 0).toFixed(1);
    bar.ariaValueText = value === null ? texts.noDecision : value < 0 ? left : right;
    setText(
      "try-status",
      contact === "good" || contact === "none" ? "" : this.#context.contactText,
    );
  }
}
