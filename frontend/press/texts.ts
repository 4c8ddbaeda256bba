import { decimal, t } from "../pages/language.ts";
import type { PressRound } from "./messages.ts";

/** Counts and seconds: a quiet minute says little about an hour. */
function figures({
  outcome,
  hits,
  cued,
  median_delay_s,
  false_presses,
  idle_s,
}: PressRound): string {
  if (outcome === "untested") return t("It uses the default threshold, and has not been tested.");
  return [
    t("In the test, it caught {hits} of {cued} gestures.", { hits, cued }),
    median_delay_s !== null &&
      t("The usual delay was {seconds} s.", { seconds: decimal(median_delay_s) }),
    t("False presses: {count} in {seconds} s without the gesture.", {
      count: false_presses,
      seconds: Math.round(idle_s),
    }),
  ]
    .filter(Boolean)
    .join(" ");
}

export const texts = {
  drive: { mental: t("Mental switch"), eyes: t("Eye switch"), muscle: t("Muscle switch"), "": "" },
  title: { none: t("Choose a gesture"), some: t("Your press is ready") },
  lead: {
    none: t(
      "A press works like a button: you make one gesture, whenever you like. Setting it up takes a minute and a half at most.",
    ),
    some: t("Make your gesture and keep it up until the bar is full and you hear a beep."),
  },
  choose: { first: t("Gestures"), second: t("Add a second gesture") },
  needsRaw: t("This needs raw samples, which this study does not receive."),
  again: t("You used this last time. A short check is enough."),
  setback: {
    failed: t(
      "That gesture was not clear enough this time. Try it again more firmly, or try another.",
    ),
    confused: t("That gesture is too like your other one. Try one that is more different."),
    poor_signal: t("There was too little good signal. Check the headset’s fit, and try again."),
    interrupted: t("The round was interrupted. You can start it again."),
  },
  figures,
  pressed: (count: number) => t("Presses: {count}", { count }),
  next: (title: string) => t("Next: {title}", { title }),
  explain: t("Begin at “Now” and the rising chime, and stop at the falling one."),
  explainSounds: t("Begin at the rising chime, and stop at the falling one."),
  role: { train: t("Learning your gesture"), test: t("Testing it") },
  now: (title: string) => t("Now: {title}", { title }),
  cue: {
    ready: t("Get ready"),
    rest: t("Relax"),
    read: t("Read this to yourself"),
    talk: t("Read this aloud, or talk"),
  },
  passage: {
    read: t(
      "A river begins as rain on high ground. It gathers in small streams, which join and grow as they run downhill. On its way it carries sand and stones, and over many years it cuts a valley for itself.",
    ),
    talk: t(
      "Near the sea the river slows down and spreads out. It drops what it has carried, and new land appears, where reeds grow and birds come to feed.",
    ),
  },
  offer: {
    none: t("Use a gesture, such as raising your eyebrows or blinking, as a button."),
    needsRaw: t("A press needs raw samples, which this study does not receive."),
    set: t("Set up a press"),
    use: t("Use your press"),
  },
};
