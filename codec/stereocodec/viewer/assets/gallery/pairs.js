const PAIRS_AT_ONCE = 2;
const TOO_LARGE = { error: "it is too large for this browser", isTooLarge: true };

/** Fetches the pair that is shown, then the one that is likely to follow. Keeps only those near. */
class Pairs {
  #kept = new Map();
  #fetching = new Set();
  #wanted = {};

  constructor(onArrival) {
    this.onArrival = onArrival;
  }

  get(entry) {
    return this.#kept.get(entry);
  }

  /** Whether a pair has all that it ever will. Only an `inspected` one has its map's layers. */
  isComplete(entry) {
    const pair = this.#kept.get(entry);
    return Boolean(pair) && !(this.#wanted.inspected && pair.map && !pair.layers.disparity);
  }

  /** Any of {shown, ahead, behind, inspected}. The pair `behind` is kept, but not fetched. */
  want(wanted) {
    this.#wanted = wanted;
    for (const entry of this.#kept.keys()) {
      if (!this.#isNear(entry)) this.#kept.delete(entry);
    }
    this.#fetchMore();
  }

  #isNear(entry) {
    const { shown, ahead, behind } = this.#wanted;
    return [shown, ahead, behind].includes(entry);
  }

  #fetchMore() {
    const { shown, ahead } = this.#wanted;
    const entry = [shown, ahead].find((each) => each && !this.isComplete(each));
    const limit = entry === shown ? PAIRS_AT_ONCE : 1;
    if (entry && !this.#fetching.has(entry) && this.#fetching.size < limit) this.#fetch(entry);
  }

  async #fetch(entry) {
    this.#fetching.add(entry);
    let pair = await ask(`pair/${entry.id}${this.#wanted.inspected ? "/inspected" : ""}`);
    if (!pair.error && this.#isNear(entry)) {
      pair = await withImages(pair).catch(() => TOO_LARGE);
    }
    this.#fetching.delete(entry);
    if (this.#isNear(entry)) this.#kept.set(entry, pair);
    this.#fetchMore();
    this.onArrival(entry);
  }
}

/** What stands in for a pair: its thumbnail in place of both views, or nothing at all. */
async function standIn(entry, thumbnail) {
  const { width = 3, height = 2, source } = thumbnail ?? {};
  const summary = { width, height, bytes: entry.bytes };
  const preview = { name: entry.name, summary, isPreview: true };
  if (!source) {
    const blank = document.createElement("canvas");
    const images = { left: blank, right: blank };
    return { ...preview, layers: images, images, isBlank: true };
  }
  const layer = { source };
  return withImages({ ...preview, layers: { left: layer, right: layer } });
}
