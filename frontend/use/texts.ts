/** The words of practice, the board and the speller. Fixed ones are in the templates. */

import { t } from "../pages/language.ts";

/** As `FEWEST_TRIALS` in calibration/admin/session_detail.py. */
export const FEWEST_TRIALS = 6;

export const texts = {
  tooFew: t("Too few trials"),
  tooFewDetail: (trials: number) =>
    t("An accuracy needs at least {fewest} trials, and this test had {trials}.", {
      fewest: FEWEST_TRIALS,
      trials,
    }),
  title: {
    practice: t("Practice"),
    rest: t("Practice"),
    board: t("Yes or no"),
    speller: t("Spell"),
  },
  answers: [t("Yes"), t("No")],
  cue: (title: string, go: boolean) =>
    go ? t("Now: {title}", { title }) : t("Get ready: {title}", { title }),
  prompt: {
    rest: t("Now rest, and do neither task. We count the selections made by mistake."),
    board: t("Do the task under your answer."),
    speller: t("Do the task under the colour of what you want."),
  },
  question: {
    resting: t("First rest, and do neither task. The switch learns how doing nothing looks."),
    ready: t("Get ready to do the task under your answer."),
    swapped: t("The answers have changed places. Get ready for the other task."),
    again: t("Give the same answer again: do the task that is under it now."),
  },
  waiting: {
    board: t("Put a question, then press “Ask”. The answer is given twice, to be sure."),
    speller: t("The speller is waiting. Press “Go on” to spell."),
  },
  arm: { board: t("Ask"), speller: t("Go on") },
  answered: (number: number, answer: string) =>
    t("Question {number}: {answer}", { number, answer }),
  pause: t("Get ready…"),
  think: (title: string) => t("Think of “{title}”", { title }),
  right: t("Correct"),
  wrongInShort: t("Wrong"),
  wrong: (title: string) => t("Wrong: that read as “{title}”", { title }),
  falseSelection: t("A false selection"),
  selected: (number: number, what: string) => t("Selection {number}: {what}", { number, what }),
  noDecision: {
    poor_contact: t("No decision: the contact is poor"),
    unclear: t("No decision: the evidence was not clear"),
    no_answer: t("No answer"),
  },
  noAnswer: t("No answer means neither yes nor no. You can ask again."),
  spellerKeys: t(
    "Go for your word if it is offered, and otherwise for its next letter. Go for ⌫ if the text is wrong.",
  ),
  eyesClosed: t("A rising chime starts each task. Open your eyes at the next sound."),
  standIn: {
    cued: t("It follows the cues by itself."),
    speller: t("Each press of “Think of” makes one attempt."),
    board: t("“Think of” gives the answer above it. After “Ask”, it does nothing."),
  },
  source: {
    headset: "",
    simulator: t("This is a simulated person."),
    replay: t("This replay loops its last recorded trials, which the model may have seen."),
  },
  errors: (errors: number, selections: number) =>
    t("{errors} of {selections}", { errors, selections }),
  notMeasured: t("Not measured"),
  level: { quick: t("quick"), steady: t("steady"), careful: t("careful") },
  practice: (trials: number, undecided: number, level: string) =>
    t(
      "From {trials} cued trials at the {level} level, {undecided} of them with no decision. Pauses count as time.",
      { trials, level, undecided },
    ),
  rested: (seconds: number) => t("The rest lasted {seconds} s.", { seconds: Math.round(seconds) }),
  updated: t("Your switch has been updated since."),
};
