// The connection to the dashboard's server, and all that it has said of the run.

const LENGTHS = { course: 14400, events: 2000, traces: 200 };
const STALE = 1.25; // seconds past a hop after which a value is no longer shown
const RETRY_MS = 500;

const now = () => performance.now() / 1000;

export class Link {
  meta = null;
  connected = false;
  #latest = new Map();
  #logs = new Map();

  /** `onRun` is called when the history starts afresh, and `onUpdate` at every change. */
  constructor(view, { onRun = () => {}, onUpdate = () => {} }) {
    const connect = () => {
      const socket = new WebSocket(`ws://${location.host}/live?view=${view}`);
      socket.onmessage = ({ data }) => {
        socket.send("next");
        const update = JSON.parse(data);
        this.connected = true;
        this.#take(update);
        if (update.meta) onRun();
        onUpdate();
      };
      socket.onclose = () => {
        this.connected = false;
        setTimeout(connect, RETRY_MS);
        onUpdate();
      };
    };
    connect();
  }

  #take({ meta, latest = {}, logs = {} }) {
    if (meta) {
      this.meta = meta;
      this.#latest.clear();
      this.#logs.clear();
    }
    for (const [name, { value, age }] of Object.entries(latest)) {
      this.#latest.set(name, { value, at: now() - age });
    }
    for (const [name, entries] of Object.entries(logs)) {
      this.#logs.set(name, this.log(name).concat(entries).slice(-LENGTHS[name.split(".")[0]]));
    }
  }

  /** A new array whenever it has changed. */
  log(name) {
    return this.#logs.get(name) ?? [];
  }

  last(name) {
    return this.#latest.get(name)?.value ?? null;
  }

  age(name) {
    return now() - (this.#latest.get(name)?.at ?? -Infinity);
  }

  /** The latest value, or null if it, or the run itself, has gone quiet. */
  fresh(name, hop = this.meta?.settings.hop) {
    if (!this.connected || !this.meta || this.last("ended")) return null;
    const running = this.age("quality") < this.meta.settings.hop + STALE;
    return running && this.age(name) < hop + STALE ? this.last(name) : null;
  }

  /** The run's clock, in seconds. */
  get time() {
    return this.last("quality")?.time ?? 0;
  }

  /** Resolves to `{ok}`, with `error` if it is not. */
  async command(command) {
    try {
      const address = `command?run=${encodeURIComponent(this.meta?.run)}`;
      return await (await fetch(address, { method: "POST", body: JSON.stringify(command) })).json();
    } catch {
      return { ok: false, error: "The monitor cannot be reached." };
    }
  }
}
