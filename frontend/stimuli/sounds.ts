let context: AudioContext | null = null;

/** Browsers allow sound only once the person has clicked or typed. */
export function enableSound(): void {
  for (const gesture of ["click", "keydown"]) {
    document.addEventListener(gesture, () => {
      context ??= new AudioContext();
      void context.resume();
    });
  }
}

function note(hz: number, afterS: number, lengthS: number): AudioNode | null {
  if (!context) return null;
  const start = context.currentTime + afterS;
  const oscillator = new OscillatorNode(context, { frequency: hz });
  const volume = new GainNode(context, { gain: 0 });
  // A soft edge, since a click would make people blink.
  volume.gain.setValueAtTime(0, start);
  volume.gain.linearRampToValueAtTime(0.2, start + 0.02);
  volume.gain.exponentialRampToValueAtTime(0.001, start + lengthS);
  oscillator.connect(volume).connect(context.destination);
  oscillator.start(start);
  oscillator.stop(start + lengthS);
  return volume;
}

export function risingChime(): void {
  note(392, 0, 0.3);
  note(523, 0.15, 0.4);
}

export function fallingChime(): void {
  note(523, 0, 0.3);
  note(392, 0.15, 0.5);
}

/** A press. Each of a person's two switches has its own pitch. */
export function click(slot: number): void {
  note(slot ? 587 : 784, 0, 0.12);
}

/**
 * Names a task with no voice: one note for the first, two for the second, and higher ones later.
 * It lets the last trial's chime end first. Returns what silences it.
 */
export function taskTune(index: number): () => void {
  const hz = 440 * 1.5 ** Math.floor(index / 3);
  const notes = Array.from({ length: 1 + (index % 3) }, (_, beat) =>
    note(hz, 0.7 + 0.22 * beat, 0.18),
  );
  return () => {
    for (const one of notes.splice(0)) one?.disconnect();
  };
}

/** A step of a scan with no voice. The pitch rises down the page, so that the top can be heard. */
export function stepTone(index: number): void {
  note(262 * 2 ** (index / 6), 0, 0.1);
}

/** Names a result with no voice. */
export function resultTune(isGood: boolean): void {
  for (const [beat, hz] of (isGood ? [523, 659, 784, 1047] : [392, 330, 262]).entries()) {
    note(hz, 0.2 * beat, 0.35);
  }
}

export function tone(): void {
  note(1175, 0, 0.4);
}
