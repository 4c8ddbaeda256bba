/** The words that the page puts together as it runs. Fixed ones are in the templates. */

export function percent(share: number): string {
  return `${Math.round(share * 100)}%`;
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
    simulator: "Simulated person, not a real brain",
    replay: "Replay of a recording, not live",
  },
  contact: {
    none: "No signal is arriving. Check that the headset is on and connected.",
    good: "Good contact.",
    poor: "Poor contact. Move hair from under the sensor, press it gently to the skin, and sit still.",
  },
  again: {
    poor_contact:
      "Contact was poor, so we will do that one again. Move hair from under the sensor, check the ear clip, and keep your jaw relaxed.",
    gap: "The signal broke off, so we will do that one again. Stay close to the computer.",
    interrupted: "We will start that one again.",
    redone: "We will do that one again.",
  },
  phase: {
    train: "Learning your signal",
    further: "Learning more of your signal",
    returning: "Welcome back: checking your last switch",
    test: "Testing on fresh trials",
  },
  progress: (done: number, total: number) => `Trial ${done} of about ${total}`,
  eyesClosed: "Close your eyes at the rising chime. Open them at the falling one.",
  next: (title: string) => `Next: ${title}`,
  begin: (title: string) => `Begin: ${title}`,
  rest: "Rest",
  thinking: "One moment…",
  paused: "Paused",
  pausedDetail: "Take your time. A trial that was cut short will be recorded again.",
  waitingForSignal: "Waiting for a good signal",
  fast: "Fast-forwarding through the tasks",
  pausedHidden: "The tasks paused because this tab was hidden. Keep it in view while you do them.",
  pause: "Pause",
  resume: "Carry on",
  ending: {
    calibrated: "Your switch is ready",
    not_calibrated: "Not today",
    out_of_data: "The recording ran out",
    stopped: "Session stopped",
  },
  verdict: {
    calibrated: "We can tell two of your thoughts apart, on trials that the model had never seen.",
    not_calibrated:
      "No two tasks could be told apart well enough this time. That is common with a single sensor and says nothing about you. Another day, or a different fit of the headset, may go better.",
    out_of_data: "It holds too few trials to finish, so no switch was calibrated.",
    stopped: "Nothing more is being recorded. What was recorded so far has been kept.",
  },
  pairLabel: (calibrated: boolean) => (calibrated ? "Your two tasks" : "Last tasks tested"),
  pair: (first: string, second: string) => `${first}\n${second}`,
  accuracyDetail: (trials: number, low: number, high: number, needed: number) =>
    `From ${trials} trials. The true figure is probably between ${percent(low)} and ${percent(high)} (95% interval). Guessing gives 50%; passing takes ${percent(needed)}.`,
  sequentialDetail: (trials: number, low: number, high: number) =>
    `Of ${trials} whole trials. The true figure could be anywhere from ${percent(low)} to ${percent(high)} (95% interval).`,
  sequentialTest: (needed: number, byLuck: number) =>
    `Guessing gives 50%, and the interval can include that even after a pass. Passing takes ${percent(needed)} and a separate test, which luck alone passes at most ${Number((byLuck * 100).toFixed(1))}% of the time.`,
  back: {
    passed: "Welcome back. Your last switch passed a short check on today’s signal.",
    recalibrated:
      "Welcome back. Your signal has changed, so we made a new switch, and it passed on fresh trials.",
  },
  timeDetail: (elapsedS: number) => `of recording, ${duration(elapsedS)} on the clock`,
  tryHint: {
    headset: "Do one of your two tasks and hold it. The bar follows within a few seconds.",
    simulator: "Choose what the simulated person thinks of. The bar follows within a few seconds.",
    replay:
      "Choose a task to play. This loops its last recorded trials, which the test has already used.",
  },
  noDecision: "No decision",
  play: (title: string) => `Play “${title}”`,
  seconds: "Seconds ago",
  hertz: "Frequency (Hz)",
  power: "Log power",
};
