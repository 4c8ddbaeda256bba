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

function note(hz: number, afterS: number, lengthS: number): void {
  if (!context) return;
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

export function tone(): void {
  note(1175, 0, 0.4);
}
