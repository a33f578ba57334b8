// The page joins its scripts into one module, in the order that document.py lists them.

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

const MARGIN = 10;
const GAP = 8;
const LABEL_HEIGHT = 24;
const LARGEST_SCALE = 40;

/**
 * Which part of the picture is shown, and where. All panes share it, which keeps them in step.
 * Points are in the picture's pixels, positions in the stage's CSS pixels.
 */
class Camera {
  constructor(width, height) {
    this.width = width;
    this.height = height;
    // The centre comes as near to the aim as the picture's edges allow in the present panes.
    this.aim = this.centre = { x: width / 2, y: height / 2 };
    this.chosenScale = null; // null follows the window
    this.isFixed = false; // at the fit, while there is no picture
    this.fitScale = 1;
    this.panes = [];
  }

  /** Less than the fit only for the actual pixels of a small picture. */
  get scale() {
    return Math.max(this.chosenScale ?? this.fitScale, Math.min(this.fitScale, 1));
  }

  get isZoomed() {
    return this.scale > this.fitScale;
  }

  /**
   * Lay out panes that meet in the middle of the stage, where the eyes can fuse them.
   * `trim` pixels of the picture's width are not seen by both eyes, and are left out.
   */
  arrange(stage, count, mayStack, trim) {
    const cell = (columns, rows) => {
      const width = Math.max((stage.width - 2 * MARGIN - GAP * (columns - 1)) / columns, 1);
      const height = Math.max((stage.height - MARGIN) / rows - LABEL_HEIGHT, 1);
      return {
        columns,
        rows,
        width,
        height,
        fit: Math.min(width / this.width, height / this.height),
      };
    };
    const [beside, stacked] = [cell(count, 1), cell(1, count)];
    const grid = mayStack && stacked.fit > beside.fit ? stacked : beside;
    this.fitScale = grid.fit;

    const width = Math.min(grid.width, (this.width - trim) * this.scale);
    const height = Math.min(grid.height, this.height * this.scale);
    const left = (stage.width - grid.columns * (width + GAP) + GAP) / 2;
    const top = (stage.height - MARGIN - grid.rows * (height + LABEL_HEIGHT)) / 2 + LABEL_HEIGHT;
    this.panes = Array.from({ length: count }, (_, index) => ({
      x: Math.round(left + (index % grid.columns) * (width + GAP)),
      y: Math.round(top + Math.floor(index / grid.columns) * (height + LABEL_HEIGHT)),
      width: Math.ceil(width),
      height: Math.ceil(height),
    }));

    const reach = { x: (width / this.scale + trim) / 2, y: height / this.scale / 2 };
    this.centre = {
      x: clamp(this.aim.x, reach.x, this.width - reach.x),
      y: clamp(this.aim.y, reach.y, this.height - reach.y),
    };
  }

  /** Where the picture's top left corner lies, from the top left corner of a pane. */
  get origin() {
    const [{ width, height }] = this.panes;
    return {
      x: width / 2 - this.centre.x * this.scale,
      y: height / 2 - this.centre.y * this.scale,
    };
  }

  paneAt({ x, y }) {
    return this.panes.find((p) => x >= p.x && x < p.x + p.width && y >= p.y && y < p.y + p.height);
  }

  /** The point of the picture at a position, or null outside the panes. */
  pointAt(position) {
    const pane = this.paneAt(position);
    if (!pane) return null;
    const { origin, scale } = this;
    return {
      x: (position.x - pane.x - origin.x) / scale,
      y: (position.y - pane.y - origin.y) / scale,
    };
  }

  /** null is the fit. */
  zoomTo(scale) {
    this.chosenScale = this.isFixed ? null : scale;
    this.aim = this.centre;
  }

  /** Zooming out ends at the fit. */
  zoomBy(factor) {
    const { scale, fitScale } = this;
    const next = clamp(scale * factor, Math.min(scale, fitScale), Math.max(LARGEST_SCALE, scale));
    this.zoomTo(Math.abs(next / fitScale - 1) < 0.001 ? null : next);
  }

  /** Move so that a point of the picture comes to a position in the pane of that index. */
  hold(point, position, index) {
    const pane = this.panes[index];
    this.aim = {
      x: point.x - (position.x - pane.x - pane.width / 2) / this.scale,
      y: point.y - (position.y - pane.y - pane.height / 2) / this.scale,
    };
  }

  pan(dx, dy) {
    this.aim = { x: this.centre.x - dx / this.scale, y: this.centre.y - dy / this.scale };
  }
}
