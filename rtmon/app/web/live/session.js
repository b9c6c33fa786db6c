// The app's record of the session: whose it is, and what it is for.

export class Session {
  /** What `/session` last gave. It is null in the plain dashboard. */
  value = null;
  /** Whether the server has answered yet. */
  known = false;
  /** Whether the server no longer takes this page's key. */
  refused = false;

  /** Resolves to whether the server answered. If it did not, the last answer stays. */
  async refresh() {
    try {
      const reply = await fetch("/session");
      this.refused = [401, 403].includes(reply.status);
      if (!reply.ok) return false;
      this.value = await reply.json();
      return (this.known = true);
    } catch {
      return false;
    }
  }
}

/** Where the participant's window tells the operator's page how it stands. */
export const windows = new BroadcastChannel("rtmon-participant");
