const TILES_AT_ONCE = 3; // browsers open six connections, and pairs need some too
const TILES_KEPT = 400;
const UNREACHABLE = "the gallery has ended: run stereocodec view again";

/** The server's answer, or {error}. With `isUnanswered`, asking again may help. */
async function ask(route) {
  try {
    return await (await fetch(route)).json();
  } catch {
    return { error: UNREACHABLE, isUnanswered: true };
  }
}

const verdict = ({ damaged }) => (damaged ? "Damaged" : "Cannot be shown");

/** Fetches the tiles that are wanted now, a few at a time, and keeps the most recent ones. */
class Tiles {
  #kept = new Map();
  #fetching = new Set();
  #wanted = [];

  constructor(onArrival) {
    this.onArrival = onArrival;
  }

  get(entry) {
    const tile = this.#kept.get(entry);
    if (this.#kept.delete(entry)) this.#kept.set(entry, tile);
    return tile;
  }

  /** In order of urgency. What was wanted before is forgotten. */
  want(entries) {
    this.#wanted = entries.filter((entry) => !this.#kept.has(entry) && !this.#fetching.has(entry));
    this.#fetchMore();
  }

  #fetchMore() {
    while (this.#fetching.size < TILES_AT_ONCE && this.#wanted.length) {
      this.#fetch(this.#wanted.shift());
    }
  }

  async #fetch(entry) {
    this.#fetching.add(entry);
    const tile = await ask(`tile/${entry.id}`);
    this.#fetching.delete(entry);
    if (!tile.isUnanswered) this.#kept.set(entry, tile);
    if (this.#kept.size > TILES_KEPT) this.#kept.delete(this.#kept.keys().next().value);
    this.#fetchMore();
    this.onArrival(entry, tile);
  }
}

function part(tag, className, ...children) {
  return Object.assign(element(tag, ...children), { className });
}

function tileElement(entry) {
  const link = part(
    "a",
    "tile",
    part("div", "picture"),
    part("span", "name", entry.name),
    part("small", "date"),
    part("small", "size", fileSize(entry.bytes)),
  );
  return Object.assign(link, { href: `#${entry.id}`, title: entry.name });
}

function fillTile(link, tile) {
  const picture = link.querySelector(".picture");
  link.classList.toggle("failed", Boolean(tile.error));
  if (tile.error) {
    const [cause] = tile.error.split(";"); // the remedy follows
    picture.replaceChildren(element("strong", verdict(tile)), element("small", cause));
    picture.title = tile.error;
    return;
  }
  const image = Object.assign(new Image(), { src: tile.thumbnail, alt: "" });
  // Usual shapes fill their frame. Upright pictures and panoramas would lose too much.
  const proportion = tile.width / tile.height;
  image.classList.toggle("filling", proportion > 1.15 && proportion < 1.85);
  picture.replaceChildren(image);
  picture.title = `${tile.width}×${tile.height}`;
  link.querySelector(".date").textContent = tile.date;
}
