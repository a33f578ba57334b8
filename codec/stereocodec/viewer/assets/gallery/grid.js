const NARROW = 720;
const NARROWEST_THUMBNAIL = { wide: 210, narrow: 150 };
const THUMBNAIL_GAP = { wide: 16, narrow: 10 };
const PICTURE_PROPORTION = 3 / 2;
const CAPTION_HEIGHT = 45;
const HEADING_HEIGHT = 50;

const pairCount = (count) => `${whole(count)} ${count === 1 ? "pair" : "pairs"}`;

/**
 * Thumbnails under a heading for each folder. Only those on and near the screen have an element, so
 * the page weighs the same for any number of files.
 */
class Grid {
  #cells = []; // {item, x, y, width, height} from the top; an item is an entry or a folder
  #cellOf = new Map();
  #elements = new Map();

  constructor(scroller, sheet, thumbnails) {
    Object.assign(this, { scroller, sheet, thumbnails, folders: [] });
    scroller.addEventListener("scroll", () => this.refresh(), { passive: true });
    new ResizeObserver(() => this.show(this.folders)).observe(scroller);
  }

  /** Lay out folders, each {title, entries}. What is at the top of the screen stays there. */
  show(folders) {
    const { scroller, sheet } = this;
    const { place } = this;
    const kind = innerWidth > NARROW ? "wide" : "narrow";
    const [room, gap] = [sheet.clientWidth, THUMBNAIL_GAP[kind]];
    const columns = Math.max(Math.floor((room + gap) / (NARROWEST_THUMBNAIL[kind] + gap)), 1);
    const width = Math.floor((room + gap) / columns - gap);
    const height = Math.round(width / PICTURE_PROPORTION) + CAPTION_HEIGHT;

    this.folders = folders;
    this.#cells = [];
    let top = 0;
    for (const folder of folders) {
      this.#cells.push({ item: folder, x: 0, y: top, width: room, height: HEADING_HEIGHT });
      top += HEADING_HEIGHT;
      folder.entries.forEach((item, index) => {
        const [column, row] = [index % columns, Math.floor(index / columns)];
        const [x, y] = [column * (width + gap), top + row * (height + gap)];
        this.#cells.push({ item, x, y, width, height });
      });
      top += Math.ceil(folder.entries.length / columns) * (height + gap);
    }
    this.#cellOf = new Map(this.#cells.map((cell) => [cell.item, cell]));
    // The last folder can reach the top too, so that the list of folders can name it.
    const lastHeading = folders.length > 1 ? this.#cellOf.get(folders.at(-1)).y : 0;
    sheet.style.height = `${Math.max(top, lastHeading + scroller.clientHeight)}px`;
    if (place) this.scrollTo(place.item, place.offset);
    this.refresh();
  }

  /** Make and drop elements to suit the scroll position, and ask for their thumbnails. */
  refresh() {
    const { scrollTop: top, clientHeight: screen } = this.scroller;
    const [before, first] = [top - screen / 2, top].map((y) => this.#firstBelow(y));
    const end = this.#firstBelow(top + 2 * screen);
    const near = this.#cells.slice(before, end);
    const items = new Set(near.map((cell) => cell.item));
    for (const [item, made] of this.#elements) {
      if (items.has(item)) continue;
      if (made === document.activeElement) this.scroller.focus({ preventScroll: true });
      made.remove();
      this.#elements.delete(item);
    }
    near.reduceRight((following, cell) => this.#place(cell, following), null);
    const byUrgency = [...this.#cells.slice(first, end), ...this.#cells.slice(before, first)];
    const entries = byUrgency.map((cell) => cell.item).filter((item) => !item.entries);
    if (!content) this.thumbnails.want(entries, true);
  }

  fill(entry, thumbnail) {
    if (this.#elements.has(entry)) fillThumbnail(this.#elements.get(entry), thumbnail);
  }

  /** The `item` at the top of the screen, and its `offset` from there. None at the very start. */
  get place() {
    const top = this.scroller.scrollTop;
    const cell = top > 0 && this.#cells[this.#firstBelow(top)];
    return cell ? { item: cell.item, offset: cell.y - top } : null;
  }

  scrollTo(item, offset = 0) {
    this.scroller.scrollTop = this.#cellOf.get(item).y - offset;
  }

  /** Bring an entry's thumbnail on the screen, and give it the keyboard. */
  focus(entry) {
    const { scroller } = this;
    const { y, height } = this.#cellOf.get(entry);
    if (y < scroller.scrollTop || y + height > scroller.scrollTop + scroller.clientHeight) {
      scroller.scrollTop = y - (scroller.clientHeight - height) / 2;
    }
    this.refresh();
    this.#elements.get(entry)?.focus({ preventScroll: true });
  }

  /** The folder at the top of the screen. */
  get folderOnTop() {
    const item = this.#cells[this.#firstBelow(this.scroller.scrollTop + 1)]?.item;
    return item?.folder ?? item ?? this.folders.at(-1);
  }

  /** The index of the first cell that ends below a height. */
  #firstBelow(y) {
    let [low, high] = [0, this.#cells.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.#cells[middle].y + this.#cells[middle].height > y) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  /** Elements stand in the order of reading, which the Tab key follows. */
  #place({ item, x, y, width, height }, following) {
    let made = this.#elements.get(item);
    if (!made) {
      made = item.entries
        ? part("h2", "heading", element("span", item.title), element("small"))
        : thumbnailElement(item);
      this.#elements.set(item, this.sheet.insertBefore(made, following));
      const thumbnail = this.thumbnails.get(item);
      if (thumbnail) fillThumbnail(made, thumbnail);
    }
    if (item.entries) made.lastChild.textContent = pairCount(item.entries.length);
    made.style.cssText = `left: ${x}px; top: ${y}px; width: ${width}px; height: ${height}px`;
    return made;
  }
}
