/** A person who follows the page through a fake MindWave, and a voice. It needs fake_headsets.js. */

const [RATE_HZ, BYTES_A_SAMPLE] = [512, 8];
// It hurries only while the server keeps up, so a busy machine does not make it late for a cue.
const LONGEST_LEAD_S = 0.6;
const [GESTURE_S, BETWEEN_GESTURES_S, SETTLING_S] = [2.5, 2, 6];
// Here the page waits for signal. Elsewhere it waits for the clock, and haste would only cost CPU.
const COUNTS_SAMPLES = "#round-stage:not([data-activity=explain]), #stage[data-mode=stimulus]";

const packet = (...payload) => {
  const sum = payload.reduce((total, byte) => total + byte);
  return [0xaa, 0xaa, payload.length, ...payload, ~sum & 0xff];
};
const shown = (selector) => {
  return [...document.querySelectorAll(selector)].find((one) => one.checkVisibility());
};

class Wearer {
  isWearing = true;
  /** A task to keep doing, whatever the page shows. */
  thought = null;
  /** The next gesture is made once this gives true. */
  wish = null;
  /** How long the wish must hold first, on the clock. */
  waitsMs = 0;
  #unwishedAtMs = 0;
  #bytes = [];
  #samples = 0;
  #heard = null;
  #gestureAt = -Infinity;
  /** A detector needs some quiet signal after a gesture, and after the headset is put on. */
  #restedAt = SETTLING_S * RATE_HZ;
  #doing = { name: "idle", at: 0 };

  /** `clips` has the samples of each thing that the person can do. */
  constructor(clips, { gesture, speed }) {
    Object.assign(this, { clips, gesture, speed });
    const data = { slice: (start, stop) => this.#take(stop - start) };
    this.port = new globalThis.fakeHeadsets.FakePort(data, { tickMs: 50 });
    Object.defineProperty(this.port, "bytesPerSecond", {
      get: () => RATE_HZ * BYTES_A_SAMPLE * this.speed,
    });
  }

  /** The page was told of the signal up to this sample of the stream. */
  hear(sample) {
    this.#heard = { sample, skipped: this.#heard?.skipped ?? this.#samples - sample };
  }

  get isBusy() {
    return this.wish !== null || this.#secondsSinceGesture < GESTURE_S;
  }

  get isRested() {
    return this.#samples > this.#restedAt;
  }

  get #secondsSinceGesture() {
    return (this.#samples - this.#gestureAt) / RATE_HZ;
  }

  #take(count) {
    const heard = this.#heard ? this.#heard.sample + this.#heard.skipped : -Infinity;
    const room = (heard + LONGEST_LEAD_S * RATE_HZ - this.#samples) * BYTES_A_SAMPLE;
    if (!this.isWearing) this.#restedAt = this.#samples + SETTLING_S * RATE_HZ;
    const hurries = !this.isRested || this.thought || shown(COUNTS_SAMPLES);
    const due = Math.ceil(Math.max(count / this.speed, hurries ? Math.min(count, room) : 0));
    const name = this.#activity();
    if (name !== this.#doing.name) this.#doing = { name, at: this.#start(name) };
    const clip = this.clips[name] ?? this.clips.idle;
    while (this.#bytes.length < due) {
      if (this.#samples++ % RATE_HZ === 0) this.#bytes.push(...packet(2, this.isWearing ? 0 : 200));
      const value = clip[this.#doing.at++ % clip.length];
      this.#bytes.push(...packet(0x80, 2, (value >> 8) & 0xff, value & 0xff));
    }
    return this.#bytes.splice(0, due);
  }

  /** A gesture's clip opens with the time to react. Two trials of a task should differ. */
  #start(name) {
    return name === this.gesture ? 0 : this.#samples;
  }

  #activity() {
    if (!this.wish?.()) this.#unwishedAtMs = Date.now();
    else if (this.isRested && Date.now() - this.#unwishedAtMs >= this.waitsMs) {
      [this.wish, this.#gestureAt] = [null, this.#samples];
      this.#restedAt = this.#samples + (GESTURE_S + BETWEEN_GESTURES_S) * RATE_HZ;
    }
    if (this.#secondsSinceGesture < GESTURE_S) return this.gesture;
    if (shown("#round-stage[data-activity=talk]")) return "talk";
    const cue = shown("#round-stage[data-activity=gesture] h1, #stage[data-mode=stimulus] h1");
    if (!cue) return this.thought ?? "idle";
    this.setup ??= JSON.parse(document.getElementById("setup").textContent);
    const known = [...this.setup.gestures, ...this.setup.tasks];
    return known.find(({ title }) => cue.textContent.endsWith(title))?.name ?? "idle";
  }
}

function wear(clips, options) {
  const wearer = new Wearer(clips, options);
  const serial = globalThis.fakeHeadsets.serialWith(wearer.port);
  Object.defineProperty(navigator, "serial", { value: serial });
  window.WebSocket = class extends WebSocket {
    constructor(...given) {
      super(...given);
      this.addEventListener("message", ({ data }) => {
        const message = typeof data === "string" && JSON.parse(data);
        if (message.type === "live") wearer.hear(message.sample);
      });
    }
  };
  Object.assign(window, { wearer, shown });
}

/** Notes each text in `window.spoken`, and in `window.cutShort` too if it was not let finish. */
function fakeSpeech(voices, msALetter) {
  Object.assign(window, { spoken: [], cutShort: [] });
  let saying = null;
  const synthesis = {
    getVoices: () => voices,
    get speaking() {
      return saying !== null;
    },
    speak(utterance) {
      if (!utterance.voice?.localService) throw new Error("This voice would reach a server");
      window.spoken.push(utterance.text);
      const end = () => {
        saying = null;
        utterance.onend?.();
      };
      saying = { text: utterance.text, timer: setTimeout(end, msALetter * utterance.text.length) };
    },
    cancel() {
      if (saying) window.cutShort.push(saying.text);
      clearTimeout(saying?.timer);
      saying = null;
    },
  };
  Object.defineProperty(window, "speechSynthesis", { value: synthesis });
  window.SpeechSynthesisUtterance = class {
    constructor(text) {
      this.text = text;
    }
  };
}

globalThis.fakeWearer = { wear, fakeSpeech };
