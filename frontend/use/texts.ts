/** The words of practice, the board and the speller. Fixed ones are in the templates. */

export const texts = {
  title: { practice: "Practice", rest: "Practice", board: "Yes or no", speller: "Spell" },
  answers: ["Yes", "No"],
  alphabet: "ABCDEFGHIJKLMNOPQRSTUVWXYZ",
  cue: (title: string, go: boolean) => (go ? `Now: ${title}` : `Get ready: ${title}`),
  prompt: {
    rest: "Now rest, and do neither task. We count the selections made by mistake.",
    board: "Do the task under your answer.",
    speller: "Do the task under the half that holds your letter.",
  },
  pause: "Get ready…",
  think: (title: string) => `Think of “${title}”`,
  right: "Correct",
  wrong: (title: string) => `Wrong: that read as “${title}”`,
  falseSelection: "A false selection",
  selected: (what: string) => `Selected: ${what}`,
  noDecision: {
    poor_contact: "No decision: the contact is poor",
    unclear: "No decision: the evidence was not clear",
  },
  spellerKeys: "␣ is a space, ⌫ deletes a letter, and ↶ starts this letter again.",
  eyesClosed: "A rising chime starts each selection, and a falling one ends it.",
  standIn: {
    cued: "It follows the cues by itself.",
    free: "Each press of “Think of” makes one attempt.",
  },
  source: {
    headset: "",
    simulator: "This is a simulated person.",
    replay: "This replay loops its last recorded trials, which the model may have seen.",
  },
  errors: (errors: number, selections: number) => `${errors} of ${selections}`,
  notMeasured: "Not measured",
  level: { quick: "quick", steady: "steady", careful: "careful" },
  practice: (trials: number, undecided: number, level: string) =>
    `From ${trials} cued trials at the ${level} level, ${undecided} of them with no decision. Pauses count as time.`,
  rested: (seconds: number) => `The rest lasted ${Math.round(seconds)} s.`,
  updated: "Your switch has been updated since.",
};
