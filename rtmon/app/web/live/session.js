// The app's record of the session: whose it is, and what it is for.

import { get } from "../common/api.js";
import { KINDS } from "../common/facts.js";

export class Session {
  /** What `/session` last gave. It is null in the plain dashboard. */
  value = null;
  /** Whether the server has answered yet. */
  known = false;
  /** Whether the server no longer takes this page's key. */
  refused = false;

  /** What its kind asks for. The plain dashboard monitors. */
  get kind() {
    return KINDS[this.value?.kind ?? "monitoring"];
  }

  /** Resolves to whether the server answered. If it did not, the last answer stays. */
  async refresh() {
    try {
      [this.value, this.known, this.refused] = [await get("/session"), true, false];
      return true;
    } catch ({ cause: status }) {
      if (status) this.refused = [401, 403].includes(status);
      return false;
    }
  }
}

/** Where the participant's window tells the operator's page how it stands. */
export const windows = new BroadcastChannel("rtmon-participant");
