// The reader's decisions and settings, kept in the browser's storage.

const STORAGE_VERSION = 1;
const TABLE_VERSION = 1;

class Decisions {
  /** `key` tells this page from others, since local files share one storage. */
  constructor(key, defaults, onFailure) {
    this.key = `mne-robustphase-review-v${STORAGE_VERSION}-${key}`;
    this.onFailure = onFailure;
    // Each entry is [candidate, decision]. A later one overrules, so undoing is popping.
    this.history = [];
    this.settings = { ...defaults, ...this.read("settings") };
    this.refresh();
  }

  /** Take in what another tab has decided. */
  refresh() {
    const stored = this.read("history");
    if (Array.isArray(stored)) this.history = stored;
    this.latest = new Map(this.history);
  }

  of(index) {
    return this.latest.get(index) ?? "undecided";
  }

  decide(index, decision) {
    if (this.of(index) !== decision) this.keep([...this.history, [index, decision]]);
  }

  /** Take back the last decision, and return its candidate. */
  undo() {
    const [index] = this.history.at(-1) ?? [];
    this.keep(this.history.slice(0, -1));
    return index;
  }

  set(changes) {
    this.write("settings", Object.assign(this.settings, changes));
  }

  /** The exported table with each candidate's decision, in order of time. */
  asTable(header, candidates) {
    const rows = candidates.map(({ cells }, index) => [...cells, this.of(index), TABLE_VERSION]);
    const text = [[...header, "decision", "format_version"], ...rows]
      .map((cells) => `${cells.join("\t")}\n`)
      .join("");
    // Excel takes a file for UTF-8 only after a byte-order mark.
    return /[^\0-\x7f]/.test(text) ? `\ufeff${text}` : text;
  }

  keep(history) {
    this.history = history;
    this.latest = new Map(history);
    this.write("history", history);
  }

  read(part) {
    try {
      return JSON.parse(localStorage.getItem(`${this.key}-${part}`));
    } catch {
      return null; // the first write tells the reader, if storage is switched off
    }
  }

  write(part, value) {
    try {
      localStorage.setItem(`${this.key}-${part}`, JSON.stringify(value));
    } catch {
      this.onFailure();
    }
  }
}
