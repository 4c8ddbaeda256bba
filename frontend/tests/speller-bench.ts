/** Reads a job from benchmarks/speller.py, and prints what each of its conditions cost. */

import { readFileSync } from "node:fs";
import { Speller } from "../speller/speller.ts";
import { WordModel } from "../speller/word-model.ts";
import { seeded, User } from "./speller-user.ts";

// As one round of practice, which is all that the speller is told of the person.
const PRACTICE = 12;

const { letters, words, phrases, people, conditions } = JSON.parse(readFileSync(0, "utf8"));
const model = new WordModel(letters, words);
const characters = people * phrases.join("").length;

const results = conditions.map(({ method, wrong, command, takes_words }) => {
  let [selections, accidents] = [0, 0];
  for (let person = 0; person < people; person++) {
    const random = seeded(person);
    const errors = Array.from({ length: PRACTICE }, random).filter((one) => one < wrong).length;
    const speller = new Speller(model, method, { errors, selections: PRACTICE });
    const user = new User(speller, () => wrong, random);
    user.takesWords = takes_words;
    for (const phrase of phrases) {
      user.write(phrase, command);
      speller.take({ kind: "command", value: "clear" });
    }
    selections += user.selections;
    accidents += user.accidents;
  }
  return { selections: selections / characters, accidents: accidents / (people * phrases.length) };
});
console.log(JSON.stringify(results));
