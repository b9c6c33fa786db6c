// The connection to the dashboard's server, and all that it has said of the run.

import { post } from "../common/api.js";
import { now } from "../common/timers.js";
import { keepAwake } from "./wake-lock.js";

const LENGTHS = { course: 14400, events: 2000, notices: 500, traces: 200, spectrogram: 3600 };
const STALE = 1.25; // seconds past a hop after which a value is no longer shown
const RETRY_MS = 500;
const UNREACHABLE = "The monitor cannot be reached.";

export class Link {
  meta = null;
  connected = false;
  /** Whether a connection has ever closed or failed. */
  lost = false;
  /** Whether the server is to compute the spectrum and the maps. */
  details = false;
  #latest = new Map();
  #logs = new Map();
  #address;
  #socket;
  #onRun;
  #onUpdate;

  /** `onRun` is called when the history starts afresh, and `onUpdate` at every change. */
  constructor(view, { onRun = () => {}, onUpdate = () => {} }) {
    [this.#onRun, this.#onUpdate] = [onRun, onUpdate];
    this.#address = `ws://${location.host}/live?view=${view}`;
    this.#connect();
  }

  #connect() {
    const socket = new WebSocket(this.#address);
    this.#socket = socket;
    socket.onmessage = ({ data }) => {
      socket.send(this.details ? "details" : "next");
      const update = JSON.parse(data);
      this.connected = true;
      this.#take(update);
      keepAwake(Boolean(this.meta) && !this.last("ended"));
      if (update.meta) this.#onRun();
      this.#onUpdate();
    };
    socket.onclose = () => {
      [this.connected, this.lost] = [false, true];
      setTimeout(() => this.#socket === socket && this.#connect(), RETRY_MS);
      this.#onUpdate();
    };
  }

  /** Forget the run, and hear afresh from the server which one it has. */
  restart() {
    this.#socket.onclose = this.#socket.onmessage = null;
    this.#socket.close();
    this.#begin(null);
    this.#connect();
  }

  #begin(meta) {
    [this.meta, this.#latest, this.#logs] = [meta, new Map(), new Map()];
  }

  #take({ meta, latest = {}, logs = {} }) {
    if (meta) this.#begin(meta);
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

  /** Whether a command could be carried out now. */
  get commandable() {
    return Boolean(this.meta?.control) && this.connected && !this.last("ended");
  }

  /** Resolves to `{ok}`, with `error` if it is not. */
  command(command) {
    const address = `/command?run=${encodeURIComponent(this.meta?.run)}`;
    return post(address, command).catch(() => ({ ok: false, error: UNREACHABLE }));
  }
}
