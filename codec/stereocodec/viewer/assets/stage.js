const SHARP_FROM_SCALE = 3; // from here on, pixels are drawn as squares

/** The blocks of a disparity map: rows of (top, left, height, width, dy, dx), vectors in eighths. */
class Blocks {
  constructor(encoded) {
    this.rows = new Int32Array(Uint8Array.from(atob(encoded), (c) => c.charCodeAt(0)).buffer);
    this.count = this.rows.length / 6;
  }

  /** The blocks that touch a rectangle of the picture. */
  *within(x0, y0, x1, y1) {
    const rows = this.rows;
    for (let at = 0; at < rows.length; at += 6) {
      const top = rows[at],
        left = rows[at + 1],
        height = rows[at + 2],
        width = rows[at + 3];
      if (left <= x1 && left + width > x0 && top <= y1 && top + height > y0) {
        yield { top, left, height, width, dy: rows[at + 4] / 8, dx: rows[at + 5] / 8 };
      }
    }
  }

  at({ x, y }) {
    return this.within(x, y, x, y).next().value;
  }

  /**
   * The disparity at a pixel of either view: that of the block which lies there, or else nearest.
   * Where several have their match in the left view, the one closest to the cameras hides the rest.
   */
  disparityAt({ x, y, isLeft }) {
    const gap = (point, start, length) => Math.max(start - point, point + 1 - start - length, 0);
    let best = { miss: Infinity };
    for (const { top, left, height, width, dx } of this.within(0, 0, Infinity, Infinity)) {
      const miss = Math.hypot(gap(x, isLeft ? left + dx : left, width), gap(y, top, height));
      if (miss < best.miss || (miss === best.miss && dx > best.dx)) best = { miss, dx };
    }
    return best.dx;
  }
}

/**
 * Draws on the canvas what the camera sees. A view is {label, layer, shift, outlined}, with the
 * shift in the picture's pixels. It may have a second view to be `mixedWith`, or one `beneath`.
 */
class Stage {
  constructor(canvas, camera, images, blocks, anaglyphMatrix) {
    Object.assign(this, { canvas, camera, images, blocks, anaglyphMatrix });
    this.context = canvas.getContext("2d");
    this.scratch = document.createElement("canvas").getContext("2d", { willReadFrequently: true });
    this.font = `12px ${getComputedStyle(canvas).fontFamily}`;
  }

  draw(views, wipe) {
    const { canvas, context } = this;
    this.density = devicePixelRatio;
    canvas.width = Math.round(canvas.clientWidth * this.density);
    canvas.height = Math.round(canvas.clientHeight * this.density);
    context.scale(this.density, this.density);
    this.camera.panes.forEach((pane, index) => {
      const view = views[index];
      context.save();
      context.translate(pane.x, pane.y);
      this.label(view.label, view.beneath ? pane.width : 0, view.beneath ? "right" : "left");
      if (view.beneath) this.label(view.beneath.label, 0, "left");
      this.clip(pane.width, pane.height);
      if (view.mixedWith) this.anaglyph(view, pane);
      else this.picture(context, view);
      if (view.beneath) this.wipe(view.beneath, pane, wipe * pane.width);
      if (view.outlined && this.blocks) this.outlines(view, pane);
      context.restore();
    });
  }

  label(text, x, textAlign) {
    Object.assign(this.context, { font: this.font, fillStyle: "#9aa1ac", textAlign });
    this.context.fillText(text, x, -7);
  }

  clip(width, height) {
    this.context.beginPath();
    this.context.rect(0, 0, width, height);
    this.context.clip();
  }

  picture(context, { layer, shift = 0 }) {
    const { origin, scale, width, height } = this.camera;
    context.imageSmoothingEnabled = scale < SHARP_FROM_SCALE;
    context.imageSmoothingQuality = "high";
    context.drawImage(
      this.images[layer],
      origin.x + shift * scale,
      origin.y,
      width * scale,
      height * scale,
    );
  }

  /** Mixes only the pixels on the screen, so that the picture's size costs no time. */
  anaglyph(view, pane) {
    const { scratch } = this;
    const density = Math.min(this.density, Math.max(1 / this.camera.scale, 1));
    const [width, height] = [Math.ceil(pane.width * density), Math.ceil(pane.height * density)];
    const [left, right] = [view, view.mixedWith].map((eye) => {
      Object.assign(scratch.canvas, { width, height });
      scratch.scale(density, density);
      this.picture(scratch, eye);
      return scratch.getImageData(0, 0, width, height);
    });
    mixAnaglyph(left.data, right.data, this.anaglyphMatrix);
    scratch.putImageData(left, 0, 0);
    this.context.drawImage(scratch.canvas, 0, 0, width / density, height / density);
  }

  wipe(view, pane, x) {
    const { context } = this;
    context.save();
    this.clip(x, pane.height);
    context.clearRect(0, 0, x, pane.height);
    this.picture(context, view);
    context.restore();

    context.save();
    context.translate(x, pane.height / 2);
    Object.assign(context, { fillStyle: "#fff", shadowColor: "#000a", shadowBlur: 6 });
    context.fillRect(-1, -pane.height / 2, 2, pane.height);
    context.fill(new Path2D("M-15 0a15 15 0 1 0 30 0a15 15 0 1 0-30 0"));
    Object.assign(context, { fillStyle: "#16181c", shadowBlur: 0 });
    context.fill(new Path2D("M-3-5-9 0-3 5ZM3-5 9 0 3 5Z"));
    context.restore();
  }

  outlines({ shift = 0, layer }, pane) {
    const { context, density } = this;
    const { origin, scale } = this.camera;
    const [x0, y0] = [-origin.x / scale - shift, -origin.y / scale];
    const snap = (position) => Math.round(position * scale * density) / density;
    const line = 1 / density;
    context.fillStyle = layer === "disparity" ? "#00000073" : "#ffffff80";
    for (const block of this.blocks.within(
      x0,
      y0,
      x0 + pane.width / scale,
      y0 + pane.height / scale,
    )) {
      const [x, y] = [snap(block.left - x0), snap(block.top - y0)];
      context.fillRect(x, y, snap(block.left + block.width - x0) - x, line);
      context.fillRect(x, y + line, line, snap(block.top + block.height - y0) - y - line);
    }
  }
}
