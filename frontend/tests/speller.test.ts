import assert from "node:assert/strict";
import { test } from "node:test";
import { sum } from "../speller/chances.ts";
import { Board } from "../speller/keys.ts";
import { describe, echo } from "../speller/naming.ts";
import { Scan } from "../speller/scan.ts";
import { type Method, Speller } from "../speller/speller.ts";
import { type WordCounts, WordModel } from "../speller/word-model.ts";
import { seeded, User } from "./speller-user.ts";

const LETTERS = "abcdefghijklmnopqrstuvwxyzäöüß";
const COMMON = "the you i to a and it is that water what want was we please help hello not don't";
const WORDS: WordCounts = COMMON.split(" ").map((word, rank) => [word, 1000 / (rank + 1)]);
const model = new WordModel(LETTERS, WORDS);
const METHODS: Method[] = ["choice", "presses", "scanning"];

function person(method: Method, wrong: number, seed = 0, words = model): User {
  const speller = new Speller(words, method, { errors: 12 * wrong, selections: 12 });
  return new User(speller, () => wrong, seeded(seed));
}

test("any string can be spelt through errors, with or without a word list", () => {
  const random = seeded(1);
  const characters = `${LETTERS}0123456789'-,.? `;
  const any = () => characters.charAt(random() * characters.length);
  for (let seed = 0; seed < 18; seed++) {
    const words = seed % 2 ? model : new WordModel(LETTERS, []);
    const user = person(METHODS[seed % 3], [0, 0.1, 0.25][Math.floor(seed / 6)], seed, words);
    const message = `${Array.from({ length: 6 }, any).join("")}x`;
    user.write(message);
    assert.equal(user.speller.text.trimEnd(), message);
  }
});

test("whatever the switch does, chances add up, keys stay in place and each is in one group", () => {
  for (const method of METHODS) {
    const { speller } = person(method, 0.1);
    const places = () => speller.offers.map(({ kind, value }) => (kind === "word" ? "" : value));
    const [first, random] = [places(), seeded(2)];
    for (let step = 0; step < 200; step++) {
      speller.select(step % 100 < 30 ? 0 : Math.floor(random() * speller.groups.length));
      assert.ok(Math.abs(sum(speller.offers.map(({ chance }) => chance)) - 1) < 1e-6);
      assert.deepEqual(places(), first);
      const open = speller.offers.filter(({ chance }) => chance > 0);
      assert.equal(speller.groups.flat().length, open.length);
      assert.ok(speller.groups.every((group) => group.length > 0));
    }
  }
});

test("a selection moves the odds by the person's own error rate", () => {
  for (const errors of [4.5, 19.5]) {
    const speller = new Speller(model, "choice", { errors, selections: 98 });
    const keys = (values: string) =>
      [...values].map((value) => ({ kind: "phrase", value, chance: 1 }));
    speller.show(new Board(keys("abcd")));
    const odds = () => speller.offers[0].chance / speller.offers[3].chance;
    speller.select(0);
    const wrong = (errors + 0.5) / 100;
    assert.ok(Math.abs(odds() - (1 - wrong) / wrong) < 1e-6);
  }
});

test("a change of mind deletes settled text quickly, and every command can be reached", () => {
  for (const method of METHODS) {
    const user = person(method, 0);
    user.write("i want water please");
    const before = user.selections;
    user.write("i want help");
    assert.ok(user.selections - before < 70, `${user.selections - before}`);
    for (const command of ["speak", "copy", "keep", "phrases", "done", "clear"]) {
      user.write("i want help", command);
    }
    assert.deepEqual([user.speller.text, user.accidents], ["", 0]);
  }
});

test("the kept text shows which side errs, and whether words are taken", () => {
  const speller = new Speller(model, "choice", { errors: 0, selections: 12 });
  const user = new User(speller, (meant) => (meant ? 0.3 : 0.03), seeded(3));
  user.write(`${COMMON} ${COMMON}`);
  assert.ok(speller.rates.rate(0) < 0.12 && speller.rates.rate(1) > 0.18);
  assert.ok(speller.rates.overlooked < 0.2);
  const plodder = Object.assign(person("choice", 0), { takesWords: false });
  plodder.write(COMMON);
  assert.ok(plodder.speller.rates.overlooked > 0.6 && plodder.speller.rates.rate() < 0.05);
});

test("each key of a board can be chosen, even beside a far likelier one", () => {
  for (const method of METHODS) {
    for (const value of "abcdefg") {
      const user = person(method, 0);
      const keys = [..."abcdefg"].map((one, at) => ({
        kind: "phrase",
        value: one,
        chance: 9 ** -at,
      }));
      user.speller.show(new Board(keys));
      let chosen = null;
      while (!chosen) chosen = user.aimAt(user.speller.offers.find((key) => key.value === value));
      assert.equal(chosen.value, value);
    }
  }
});

test("someone who keeps meaning one group does not look like someone at rest", () => {
  const { speller } = person("choice", 0.3);
  const sides = Array.from({ length: 14 }, () => {
    const side = 1 - speller.runSide;
    speller.select(side);
    return side;
  });
  assert.doesNotMatch(sides.join(""), /0{12}|1{12}/);
});

test("a listener is told of a word that is not with its letter, and of what was typed", () => {
  const keys = [..."stuv"].map((value) => ({ kind: "letter", value, chance: 0.2 }));
  const offers = [{ kind: "word", value: "the", chance: 0.2 }, ...keys];
  assert.equal(describe(keys.slice(0, 3), offers, ""), "S to U, but not “the”");
  assert.equal(describe(offers.slice(0, 3), offers, ""), "“the”, S, T");
  assert.deepEqual([echo("i wa", "i water "), echo("ab", "ac")], ["water", "Deleted. C"]);
});

test("the light waits for a slow press, for speech and for a gesture, and then sleeps", () => {
  const scan = new Scan();
  const at = (nowS: number, more = {}) => {
    scan.tick({
      nowS,
      groups: 2,
      delayS: 4,
      patience: 1,
      isRising: false,
      isSpeaking: false,
      ...more,
    });
    return scan.lit;
  };
  scan.begin(0);
  assert.deepEqual([at(0, { isRising: true }), at(1), at(5.9)], [null, 0, 0]);
  assert.equal(scan.late(1.1, 4), 0);
  assert.deepEqual([at(6.5, { isRising: true }), at(7)], [0, 1]);
  assert.ok(scan.late(8, 4) > 0.9 && scan.late(11, 4) < 0.1);
  assert.deepEqual([at(10, { isSpeaking: true }), at(14), at(15)], [1, 1, 0]);
  assert.deepEqual(
    [20, 25, 30, 35].map((nowS) => at(nowS)),
    [1, 0, 1, null],
  );
  assert.equal(scan.isAwake, false);
});

test("while scanning, one press deletes one character at most", () => {
  const user = person("scanning", 0);
  user.write("please help");
  const { speller } = user;
  for (let presses = 0; speller.text && presses < 60; presses++) {
    const before = speller.text;
    user.aimAt(speller.offers.find(({ kind }) => kind === "delete"));
    assert.ok(speller.text.length >= before.length - 1, `“${before}” became “${speller.text}”`);
  }
  assert.equal(speller.text, "");
});
