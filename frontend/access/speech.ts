/** Speech by a voice on this device. One from a server would send it what the person spells. */

import { preferences } from "./preferences.ts";

// Some engines never report an end.
const LONGEST_MS_A_LETTER = 120;

const synthesis: SpeechSynthesis | undefined = globalThis.speechSynthesis;
let speakingUntil = 0;

// The list fills only after it has first been asked for.
synthesis?.getVoices();

function localVoice(): SpeechSynthesisVoice | undefined {
  const language = document.documentElement.lang.slice(0, 2);
  const fitting = synthesis
    ?.getVoices()
    .filter((v) => v.localService && v.lang.startsWith(language));
  return fitting?.find((voice) => voice.default) ?? fitting?.[0];
}

/** In place of whatever is being said. False if this device has no voice for the page's language. */
export function speak(text: string): boolean {
  const voice = localVoice();
  if (!synthesis || !voice) return false;
  const utterance = Object.assign(new SpeechSynthesisUtterance(text), { voice, lang: voice.lang });
  hush();
  speakingUntil = performance.now() + LONGEST_MS_A_LETTER * text.length;
  synthesis.speak(utterance);
  return true;
}

/** The page's own words, which a person can turn off. False if they were not spoken. */
export function narrate(text: string): boolean {
  return preferences.wantsSpeech() && speak(text);
}

export function canNarrate(): boolean {
  return preferences.wantsSpeech() && localVoice() !== undefined;
}

export function isSpeaking(): boolean {
  return Boolean(synthesis?.speaking) && performance.now() < speakingUntil;
}

export function hush(): void {
  synthesis?.cancel();
}
