/** The words that the page puts together as it runs. Fixed ones are in the templates. */

import { decimal, t } from "./language.ts";

export function percent(share: number): string {
  return t("{number}%", { number: Math.round(share * 100) });
}

export function duration(seconds: number): string {
  const whole = Math.round(seconds);
  return whole < 60 ? `${whole} s` : `${Math.floor(whole / 60)} min ${whole % 60} s`;
}

export function clock(seconds: number): string {
  const two = (part: number) => `${Math.floor(part % 60)}`.padStart(2, "0");
  return `${Math.floor(seconds / 3600)}:${two(seconds / 60)}:${two(seconds)}`;
}

export const texts = {
  source: {
    headset: "",
    simulator: t("Simulated person, not a real brain"),
    replay: t("Replay of a recording, not live"),
  },
  contact: {
    none: t("No signal is arriving. Check that the headset is on and connected."),
    good: t("Good contact."),
    poor: t(
      "Poor contact. Move hair from under the sensor, press it gently to the skin, and sit still.",
    ),
  },
  again: {
    poor_contact: t(
      "Contact was poor, so we will do that one again. Move hair from under the sensor, check the ear clip, and keep your jaw relaxed.",
    ),
    gap: t("The signal broke off, so we will do that one again. Stay close to the computer."),
    interrupted: t("We will start that one again."),
    redone: t("We will do that one again."),
  },
  phase: {
    train: t("Learning your signal"),
    further: t("Learning more of your signal"),
    returning: t("Welcome back: checking your last switch"),
    test: t("Testing on fresh trials"),
  },
  arrows: t("Follow the arrow"),
  getReady: t("Get ready"),
  pooled: t("A model learnt from other participants works for you too."),
  erased: t(
    "Your switch was built on other participants’ data that may no longer be used, so it has been erased. Your results are kept. Start a new session to get a switch again.",
  ),
  progress: (trial: number, leftS: number) =>
    t("Trial {trial} · at most {minutes} min left", {
      trial,
      minutes: Math.max(1, Math.ceil(leftS / 60)),
    }),
  eyesClosed: t("Close your eyes at the rising chime. Open them at the falling one."),
  next: (title: string) => t("Next: {title}", { title }),
  begin: t("Begin"),
  rest: t("Rest"),
  restDetail: t("Blink and swallow now, if you need to."),
  break: t("Time for a short break"),
  breakDetail: t("Look away and stretch. Choose Pause if you would like longer."),
  breakWithPress: t("Look away and stretch. Make your gesture if you would like longer."),
  sound: {
    spoken: t("If you can hear this, the sound works."),
    tones: t("You should have heard a chime. This device has no voice, so tones name the tasks."),
  },
  tried: (titles: string[]) => t("You tried: {tasks}.", { tasks: titles.join(", ") }),
  tooFewTried: t("Fewer than two tasks were recorded, so there was nothing to compare."),
  thinking: t("One moment…"),
  paused: t("Paused"),
  pausedDetail: t("Take your time. A trial that was cut short will be recorded again."),
  waitingForSignal: t("Waiting for a good signal"),
  fast: t("Fast-forwarding through the tasks"),
  pausedHidden: t(
    "The tasks paused because this tab was hidden. Keep it in view while you do them.",
  ),
  pause: t("Pause"),
  resume: t("Carry on"),
  ending: {
    calibrated: t("Your switch is ready"),
    not_calibrated: t("Not today"),
    out_of_data: t("The recording ran out"),
    stopped: t("Session stopped"),
  },
  verdict: {
    calibrated: t("We can tell two of your tasks apart, on trials that the model had never seen."),
    not_calibrated: t(
      "No two tasks could be told apart well enough this time. That is common with a single sensor and says nothing about you. Another day, or a different fit of the headset, may go better.",
    ),
    out_of_data: t("It holds too few trials to finish, so no switch was calibrated."),
    stopped: t("Nothing more is being recorded. What was recorded so far has been kept."),
  },
  cause: {
    "": "",
    eye_state: t(
      "Your eyes are open in one task and closed in the other, which is enough to tell them apart. So this is an eye switch, and not a brain switch.",
    ),
    blinks: t(
      "Blinks or eye movements seem to be what tells your two tasks apart. So this is an eye switch, and not a brain switch.",
    ),
    muscle: t(
      "Muscle seems to be what tells your two tasks apart. So this is a muscle switch, and not a brain switch.",
    ),
  },
  pairLabel: (calibrated: boolean) => (calibrated ? t("Your two tasks") : t("Last tasks tested")),
  pair: (first: string, second: string) => `${first}\n${second}`,
  accuracyDetail: (trials: number, low: number, high: number, needed: number) =>
    t(
      "From {trials} trials. The true figure is probably between {low} and {high} (95% interval). Guessing gives 50%; passing takes {needed}.",
      { trials, low: percent(low), high: percent(high), needed: percent(needed) },
    ),
  accuracyLabel: (expected: boolean) =>
    expected ? t("Accuracy to expect") : t("Accuracy on fresh trials"),
  expectedDetail: (trials: number, low: number, high: number, seconds: number) =>
    t(
      "For decisions of {seconds} s, from {trials} fresh trials. It is probably between {low} and {high}, and practice makes it surer.",
      { trials, seconds: decimal(seconds, 0), low: percent(low), high: percent(high) },
    ),
  sequentialDetail: (trials: number, low: number, high: number) =>
    t(
      "Of {trials} whole trials. The true figure could be anywhere from {low} to {high} (95% interval).",
      { trials, low: percent(low), high: percent(high) },
    ),
  sequentialTest: (needed: number, byLuck: number) =>
    t(
      "Guessing gives 50%, and the interval can include that even after a pass. Passing takes {needed} and a separate test, which luck alone passes at most {byLuck}% of the time.",
      { needed: percent(needed), byLuck: decimal(byLuck * 100, 0) },
    ),
  back: {
    passed: t("Welcome back. Your last switch passed a short check on today’s signal."),
    recalibrated: t(
      "Welcome back. Your signal has changed, so we made a new switch, and it passed on fresh trials.",
    ),
  },
  timeDetail: (elapsedS: number) =>
    t("of recording, {elapsed} on the clock", { elapsed: duration(elapsedS) }),
  tryHint: {
    headset: t("Do one of your two tasks and hold it. The bar follows within a few seconds."),
    simulator: t(
      "Choose what the simulated person thinks of. The bar follows within a few seconds.",
    ),
    replay: t(
      "Choose a task to play. This loops its last recorded trials, which the test has already used.",
    ),
  },
  noDecision: t("No decision"),
  play: (title: string) => t("Play “{title}”", { title }),
  seconds: t("Seconds ago"),
  hertz: t("Frequency (Hz)"),
  power: t("Log power"),
};
