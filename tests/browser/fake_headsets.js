/** Stand-ins for Web Serial and Web Bluetooth, injected into pages and also used by Node tests. */

const failure = (name) => new DOMException("from the fake", name);

/** A port that plays `data` while it is open at the speed that the device is set to. */
class FakePort {
  played = 0;
  written = [];
  opens = [];
  isOpen = false;
  isBusy = false;
  isPaused = false;
  info = {};
  baud = 57600;
  tickMs = 20;
  /** Called with each write, to let a test answer as the device would. */
  onWrite = () => {};
  #readable = null;
  #controller = null;
  #writable = null;
  #isLost = false;
  #timer = 0;

  constructor(data, options = {}) {
    Object.assign(this, { data, bytesPerSecond: 4132 }, options);
  }

  getInfo() {
    return this.info;
  }

  async open(options) {
    if (this.isOpen) throw failure("InvalidStateError");
    if (this.isBusy) throw failure("NetworkError");
    this.opens.push(options);
    this.isOpen = true;
    this.#isLost = false;
    let last = Date.now();
    let due = 0;
    this.#timer = setInterval(() => {
      due += ((Date.now() - last) * this.bytesPerSecond) / 1000;
      last = Date.now();
      if (due >= 1) this.#play(Math.floor(due));
      due %= 1;
    }, this.tickMs);
  }

  async close() {
    // As in a browser, where forgetting a lock leaves the port open.
    if (this.#readable?.locked || this.#writable?.locked) throw new TypeError("locked");
    clearInterval(this.#timer);
    this.isOpen = false;
    this.#forget();
  }

  async setSignals() {}

  get readable() {
    if (!this.isOpen || this.#isLost) return null;
    this.#readable ??= new ReadableStream({
      start: (controller) => {
        this.#controller = controller;
      },
      cancel: () => this.#forget(),
    });
    return this.#readable;
  }

  get writable() {
    this.#writable ??= new WritableStream({
      write: (bytes) => {
        this.written.push(...bytes);
        if (this.#isInTune) this.onWrite([...bytes]);
      },
      close: () => {
        this.#writable = null;
      },
    });
    return this.#writable;
  }

  pause() {
    this.isPaused = true;
  }

  resume() {
    this.isPaused = false;
  }

  /** A NetworkError ends the connection; after other errors there is a new stream. */
  fail(name) {
    this.#isLost = name === "NetworkError";
    this.#controller?.error(failure(name));
    this.#forget();
  }

  /** At a wrong speed, bytes come out as others. */
  send(bytes) {
    this.#controller?.enqueue(Uint8Array.from(bytes, (byte) => (this.#isInTune ? byte : byte & 7)));
  }

  get #isInTune() {
    return this.opens.at(-1).baudRate === this.baud;
  }

  #play(count) {
    const bytes = this.data.slice(this.played, this.played + count);
    if (this.isPaused || !this.#controller || !bytes.length) return;
    this.send(bytes);
    if (this.#isInTune) this.played += bytes.length;
  }

  #forget() {
    this.#readable = this.#controller = null;
  }
}

function serialWith(port) {
  return {
    ports: [port],
    async requestPort(options) {
      this.requests = [...(this.requests ?? []), options];
      if (!this.ports[0]) throw failure("NotFoundError");
      return this.ports[0];
    },
    async getPorts() {
      return this.ports.filter(Boolean);
    },
  };
}

/** `services` lists the characteristics of each service. */
class FakeDevice extends EventTarget {
  written = [];
  /** How many of the writes asked for no response. */
  unanswered = 0;
  connections = 0;
  isInReach = true;
  #isBusy = false;
  #characteristics = new Map();
  #subscribed = new Set();

  constructor(services) {
    super();
    const find = (uuids, uuid, make) =>
      this.#operate(() => {
        if (!uuids.includes(uuid)) throw failure("NotFoundError");
        return make();
      });
    const service = (uuids) => ({
      getCharacteristic: (uuid) => find(uuids, uuid, () => this.#characteristic(uuid)),
    });
    this.gatt = {
      connected: false,
      connect: async () => {
        if (!this.isInReach) throw failure("NetworkError");
        this.connections += 1;
        this.gatt.connected = true;
      },
      disconnect: () => {
        if (!this.gatt.connected) return;
        this.gatt.connected = false;
        this.#subscribed.clear();
        this.dispatchEvent(new Event("gattserverdisconnected"));
      },
      getPrimaryService: (uuid) => find(Object.keys(services), uuid, () => service(services[uuid])),
    };
  }

  get subscriptions() {
    return this.#subscribed.size;
  }

  notify(uuid, bytes) {
    if (!this.#subscribed.has(uuid)) return;
    const characteristic = this.#characteristic(uuid);
    // Within a larger buffer, as a browser is free to give it.
    characteristic.value = new DataView(Uint8Array.of(0, ...bytes).buffer, 1);
    characteristic.dispatchEvent(new Event("characteristicvaluechanged"));
  }

  // The same objects serve every connection, so that a listener left behind doubles the data.
  #characteristic(uuid) {
    if (!this.#characteristics.has(uuid)) {
      const made = Object.assign(new EventTarget(), {
        properties: { write: true, writeWithoutResponse: true },
        startNotifications: () => this.#operate(() => this.#subscribed.add(uuid)),
        writeValueWithResponse: (bytes) => this.#operate(() => this.written.push([...bytes])),
        writeValueWithoutResponse: (bytes) => {
          this.unanswered += 1;
          return made.writeValueWithResponse(bytes);
        },
      });
      this.#characteristics.set(uuid, made);
    }
    return this.#characteristics.get(uuid);
  }

  async #operate(action) {
    if (this.#isBusy || !this.gatt.connected) throw failure("NetworkError");
    this.#isBusy = true;
    await new Promise((resolve) => setTimeout(resolve, 1));
    this.#isBusy = false;
    return action();
  }
}

function bluetoothWith(device) {
  return { requestDevice: async () => device, getAvailability: async () => true };
}

globalThis.fakeHeadsets = { FakePort, FakeDevice, serialWith, bluetoothWith };
