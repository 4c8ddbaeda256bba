/** The words of the speller and its boards. Fixed ones are in the templates. */

import { t } from "../pages/language.ts";

export const texts = {
  letters: t("abcdefghijklmnopqrstuvwxyz"),
  title: {
    letters: t("Spell"),
    phrases: t("Phrases"),
    removing: t("Remove a phrase"),
    answers: t("Yes or no"),
  },
  commands: {
    speak: t("Speak"),
    clear: t("Clear"),
    copy: t("Copy"),
    keep: t("Keep as phrase"),
    phrases: t("Phrases"),
    letters: t("Spell"),
    removing: t("Remove a phrase"),
    yes: t("Yes"),
    no: t("No"),
    done: t("Done"),
  } as Record<string, string>,
  characters: {
    " ": t("space"),
    delete: t("delete"),
    "'": t("apostrophe"),
    "-": t("hyphen"),
    ",": t("comma"),
    ".": t("full stop"),
    "?": t("question mark"),
  } as Record<string, string>,
  whole: { sign: t("punctuation"), digit: t("numbers"), command: t("commands") } as Record<
    string,
    string
  >,
  range: (first: string, last: string) => t("{first} to {last}", { first, last }),
  quoted: (word: string) => t("“{word}”", { word }),
  except: (keys: string, words: string) => t("{keys}, but not {words}", { keys, words }),
  rest: t("Everything else"),
  deleted: t("Deleted."),
  cleared: t("The text is cleared."),
  copied: t("The text is copied."),
  notCopied: t("The browser did not allow copying. The text is selected, to be copied by hand."),
  noVoice: (text: string) => t("This device has no voice to say: {text}", { text }),
  said: (text: string) => t("Said: {text}", { text }),
  kept: t("It is among your phrases."),
  removed: (text: string) => t("Removed: {text}", { text }),
  nothingYet: t("There is no text yet."),
  tooLong: (most: number) => t("A phrase can have {most} characters at the most.", { most }),
  tooMany: (most: number) => t("You have {most} phrases. Remove one first.", { most }),
  firstPhrases: [
    t("Thank you."),
    t("Please wait, I am spelling."),
    t("That is not what I meant."),
    t("I need a break."),
  ],
  loading: t("Loading the word list…"),
  noWords: t("The word list could not be loaded, so spelling takes more selections."),
  prompt: {
    scanning: t("Make your gesture when what you want is lit."),
    presses: t("Make the gesture that has the colour of what you want."),
    removing: t("Choose the phrase to remove."),
    asleep: t("Make your gesture to start the light."),
    unasked: t("Put a question. A gesture or “Ask” then starts the light."),
  },
  act: (gesture: string) => t("Simulate “{gesture}”", { gesture }),
};
