const TILES_AT_ONCE = { rough: 2, sharp: 3 }; // browsers open six connections
const TILES_KEPT = 800;
const UNREACHABLE = "the gallery has ended: run stereocodec view again";

/** The server's answer, or {error}. */
async function ask(route) {
  try {
    return await (await fetch(route)).json();
  } catch {
    return { error: UNREACHABLE };
  }
}

const verdict = ({ damaged }) => (damaged ? "Damaged" : "Cannot be shown");

/**
 * Fetches the tiles that are wanted now, and keeps the most recent ones. All come rough first,
 * which fills the screen at once, and then sharp.
 */
class Tiles {
  #kept = new Map();
  #fetching = { rough: new Set(), sharp: new Set() };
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
  want(entries, maySharpen) {
    this.#wanted = entries.slice(0, TILES_KEPT / 2);
    this.maySharpen = maySharpen;
    this.#wanted.forEach((entry) => this.get(entry));
    this.#fetchMore();
  }

  #fetchMore() {
    const { rough, sharp } = this.#fetching;
    const missing = this.#wanted.filter((entry) => !this.#kept.has(entry));
    for (const entry of missing) {
      const isDue = !rough.has(entry);
      if (isDue && rough.size < TILES_AT_ONCE.rough) this.#fetch(entry, "/rough", rough);
    }
    if (missing.length || !this.maySharpen) return;
    for (const entry of this.#wanted) {
      const isDue = this.#kept.get(entry).isRough && !sharp.has(entry);
      if (isDue && sharp.size < TILES_AT_ONCE.sharp) this.#fetch(entry, "", sharp);
    }
  }

  async #fetch(entry, variant, fetching) {
    fetching.add(entry);
    const tile = await ask(`tile/${entry.id}${variant}`);
    fetching.delete(entry);
    this.#kept.set(entry, tile);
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
  if (!tile.thumbnail) return;
  const image = Object.assign(new Image(), { src: tile.thumbnail, alt: "" });
  // Usual shapes fill their frame. Upright pictures and panoramas would lose too much.
  const proportion = tile.width / tile.height;
  image.classList.toggle("filling", proportion > 1.15 && proportion < 1.85);
  image.classList.toggle("rough", Boolean(tile.isRough));
  picture.replaceChildren(image);
  picture.title = `${tile.width}×${tile.height}`;
  link.querySelector(".date").textContent = tile.date;
}
