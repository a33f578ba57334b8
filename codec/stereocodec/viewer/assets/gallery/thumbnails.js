const THUMBNAILS_AT_ONCE = { rough: 2, sharp: 3 }; // browsers open six connections
const THUMBNAILS_KEPT = 800;

const verdict = ({ damaged }) => (damaged ? "Damaged" : "Cannot be shown");

/**
 * Fetches the thumbnails that are wanted now, and keeps the most recent ones. All come rough first,
 * which fills the screen at once, and then sharp.
 */
class Thumbnails {
  #kept = new Map();
  #fetching = { rough: new Set(), sharp: new Set() };
  #wanted = [];

  constructor(onArrival) {
    this.onArrival = onArrival;
  }

  get(entry) {
    const thumbnail = this.#kept.get(entry);
    if (this.#kept.delete(entry)) this.#kept.set(entry, thumbnail);
    return thumbnail;
  }

  /** In order of urgency. What was wanted before is forgotten. */
  want(entries, maySharpen) {
    this.#wanted = entries.slice(0, THUMBNAILS_KEPT / 2);
    this.maySharpen = maySharpen;
    this.#wanted.forEach((entry) => this.get(entry));
    this.#fetchMore();
  }

  #fetchMore() {
    const { rough, sharp } = this.#fetching;
    const missing = this.#wanted.filter((entry) => !this.#kept.has(entry));
    for (const entry of missing) {
      const isDue = !rough.has(entry);
      if (isDue && rough.size < THUMBNAILS_AT_ONCE.rough) this.#fetch(entry, "/rough", rough);
    }
    if (missing.length || !this.maySharpen) return;
    for (const entry of this.#wanted) {
      const isDue = this.#kept.get(entry).isRough && !sharp.has(entry);
      if (isDue && sharp.size < THUMBNAILS_AT_ONCE.sharp) this.#fetch(entry, "", sharp);
    }
  }

  async #fetch(entry, variant, fetching) {
    fetching.add(entry);
    const thumbnail = await ask(`thumbnail/${entry.id}${variant}`);
    fetching.delete(entry);
    this.#kept.set(entry, thumbnail);
    if (this.#kept.size > THUMBNAILS_KEPT) this.#kept.delete(this.#kept.keys().next().value);
    this.#fetchMore();
    this.onArrival(entry, thumbnail);
  }
}

function part(tag, className, ...children) {
  return Object.assign(element(tag, ...children), { className });
}

function thumbnailElement(entry) {
  const link = part(
    "a",
    "thumbnail",
    part("div", "picture"),
    part("span", "name", entry.name),
    part("small", "date"),
    part("small", "size", fileSize(entry.bytes)),
  );
  return Object.assign(link, { href: `#${entry.id}`, title: entry.name });
}

function fillThumbnail(link, thumbnail) {
  const picture = link.querySelector(".picture");
  link.classList.toggle("failed", Boolean(thumbnail.error));
  if (thumbnail.error) {
    const [cause] = thumbnail.error.split(";"); // the remedy follows
    picture.replaceChildren(element("strong", verdict(thumbnail)), element("small", cause));
    picture.title = thumbnail.error;
    return;
  }
  if (!thumbnail.source) return;
  const image = Object.assign(new Image(), { src: thumbnail.source, alt: "" });
  // Usual shapes fill their frame. Upright pictures and panoramas would lose too much.
  const proportion = thumbnail.width / thumbnail.height;
  image.classList.toggle("filling", proportion > 1.15 && proportion < 1.85);
  image.classList.toggle("rough", Boolean(thumbnail.isRough));
  picture.replaceChildren(image);
  picture.title = `${thumbnail.width}×${thumbnail.height}`;
  link.querySelector(".date").textContent = thumbnail.date;
}
