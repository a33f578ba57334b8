const NARROW = 720;
const NARROWEST_TILE = { wide: 210, narrow: 150 };
const TILE_GAP = { wide: 16, narrow: 10 };
const PICTURE_PROPORTION = 3 / 2;
const CAPTION_HEIGHT = 45;
const HEADING_HEIGHT = 50;

const pairCount = (count) => `${whole(count)} ${count === 1 ? "pair" : "pairs"}`;

/**
 * Tiles under a heading for each folder. Only those on and near the screen have an element, so the
 * page weighs the same for any number of files.
 */
class Grid {
  #cells = []; // {item, x, y, width, height} from the top; an item is an entry or a folder
  #cellOf = new Map();
  #elements = new Map();

  constructor(scroller, sheet, tiles) {
    Object.assign(this, { scroller, sheet, tiles, folders: [] });
    scroller.addEventListener("scroll", () => this.refresh(), { passive: true });
    new ResizeObserver(() => this.show(this.folders)).observe(scroller);
  }

  /** Lay out folders, each {title, entries}. What is at the top of the screen stays there. */
  show(folders) {
    const { scroller, sheet } = this;
    const anchor = scroller.scrollTop > 0 && this.#cells[this.#firstBelow(scroller.scrollTop)];
    const offset = anchor && anchor.y - scroller.scrollTop;
    const kind = innerWidth > NARROW ? "wide" : "narrow";
    const [room, gap] = [sheet.clientWidth, TILE_GAP[kind]];
    const columns = Math.max(Math.floor((room + gap) / (NARROWEST_TILE[kind] + gap)), 1);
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
    sheet.style.height = `${top}px`;
    if (anchor) scroller.scrollTop = this.#cellOf.get(anchor.item).y - offset;
    this.refresh();
  }

  /** Make and drop elements to suit the scroll position, and ask for their tiles. */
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
    if (!content) this.tiles.want(entries, true);
  }

  fill(entry, tile) {
    if (this.#elements.has(entry)) fillTile(this.#elements.get(entry), tile);
  }

  scrollTo(folder) {
    this.scroller.scrollTop = this.#cellOf.get(folder).y;
  }

  /** Bring an entry's tile on the screen, and give it the keyboard. */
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
    return item?.folder ?? item;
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
        : tileElement(item);
      this.#elements.set(item, this.sheet.insertBefore(made, following));
      const tile = this.tiles.get(item);
      if (tile) fillTile(made, tile);
    }
    if (item.entries) made.lastChild.textContent = pairCount(item.entries.length);
    made.style.cssText = `left: ${x}px; top: ${y}px; width: ${width}px; height: ${height}px`;
    return made;
  }
}
