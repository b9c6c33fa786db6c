// The person's own music or video, played in a loop. A file that will not play is passed over.

export class Playlist {
  #media;
  #onChange;
  #kind = "light";
  #urls = [];
  #index = 0;
  #failures = 0; // in a row

  /** `onChange` is called when `kind` may have changed. */
  constructor(media, onChange) {
    [this.#media, this.#onChange] = [media, onChange];
    media.onended = () => this.#load(this.#index + 1);
    media.onloadeddata = () => (this.#failures = 0);
    media.onerror = () => {
      if (++this.#failures < this.#urls.length) this.#load(this.#index + 1);
      else onChange();
    };
  }

  get #failed() {
    return this.#failures >= this.#urls.length;
  }

  /** "music" or "video", or "light" if there is nothing to play. */
  get kind() {
    return this.#failed ? "light" : this.#kind;
  }

  get trouble() {
    if (this.kind === this.#kind) return "";
    return `The ${this.#kind} cannot be played, so the light and the hum stand in.`;
  }

  /** The list that is already playing goes on undisturbed. */
  use(kind, urls) {
    if (kind === this.#kind && `${urls}` === `${this.#urls}` && !this.#failed) return;
    for (const url of this.#urls) if (url.startsWith("blob:")) URL.revokeObjectURL(url);
    [this.#kind, this.#urls, this.#failures] = [kind, kind === "light" ? [] : urls, 0];
    if (this.#urls.length) this.#load(0);
    this.#onChange();
  }

  #load(index) {
    const playing = this.#media.ended || !this.#media.paused;
    this.#index = index % this.#urls.length;
    this.#media.src = this.#urls[this.#index];
    this.run(playing);
  }

  run(wanted) {
    if (!wanted || this.#failed) this.#media.pause();
    // A file's fault comes as an error event, and any other refusal is tried again.
    else if (this.#media.paused && !this.#media.ended) this.#media.play().catch(() => {});
  }
}
