const SCREEN_SIZE = { width: 2.2, height: 1.5 }; // metres that a picture may fill
const CAPTION = { width: 1600, height: 64, metres: 2.2, gap: 0.04 };
const STICK = { pushed: 0.6, released: 0.3 };
const CONVERGENCE_MILLISECONDS = 60; // between two steps, while a stick is held
const LOWER_BUTTON = 4; // A or X

/** Shows the viewer's pair in a WebXR session, and lets the controllers work the viewer. */
class Headset {
  #eyes = new Eyes();
  #caption = {}; // {text, canvas}
  #isLeafing = false;
  #isPressing = false;
  #lastStep = 0;

  async start() {
    const session = (this.session = await navigator.xr.requestSession("immersive-vr"));
    session.addEventListener("end", () => this.#eyes.release());
    // A trigger, or a pinch of a bare hand.
    session.addEventListener("select", ({ inputSource }) => {
      host.leaf?.(inputSource.handedness === "left" ? -1 : 1);
    });
    this.layer = new XRWebGLLayer(session, this.#eyes.gl, { depth: false, antialias: false });
    session.updateRenderState({ baseLayer: this.layer });
    this.space = await session.requestReferenceSpace("local");
    session.requestAnimationFrame(this.#onFrame);
  }

  #onFrame = (time, frame) => {
    if (!content) return this.session.end(); // the gallery went back to its grid
    this.session.requestAnimationFrame(this.#onFrame);
    this.#obeyControllers(time);
    this.#eyes.clear(this.layer);
    for (const view of frame.getViewerPose(this.space)?.views ?? []) this.#draw(view);
  };

  #draw(view) {
    const side = view.eye === "right" ? "right" : "left";
    const surface = surfaceOfPair();
    // A panorama's disparities are true angles, which only the user may change.
    const convergence = state.convergence - (surface.isSphere ? automatic : 0);
    const shift = ((side === "left" ? -0.5 : 0.5) * convergence) / width;
    this.#eyes.lookFrom(view, this.layer);
    this.#eyes.draw(side, content.images[side], surface, shift);
    if (surface.isSphere) return;
    const top = content.isBlank ? 0 : surface.top - surface.height - CAPTION.gap;
    const tall = (CAPTION.metres * CAPTION.height) / CAPTION.width;
    this.#eyes.draw("caption", this.#captionCanvas(), { width: CAPTION.metres, top, height: tall });
  }

  #captionCanvas() {
    const text = [content.name, ...(content.status ?? [])].filter(Boolean).join("   ·   ");
    if (text !== this.#caption.text) {
      const { width, height } = CAPTION;
      const context = Object.assign(element("canvas"), { width, height }).getContext("2d");
      context.font = "36px sans-serif";
      Object.assign(context, { fillStyle: "#9aa1ac", textAlign: "center" });
      context.fillText(text, width / 2, 44, width);
      this.#caption = { text, canvas: context.canvas };
    }
    return this.#caption.canvas;
  }

  /** A stick leafs once for each push sideways, and moves the scene away while held forwards. */
  #obeyControllers(time) {
    const pads = [...this.session.inputSources].map((each) => each.gamepad).filter(Boolean);
    // The axes are a touchpad's x and y, and then a stick's.
    const along = (axis) =>
      pads.reduce((sum, { axes }) => sum + (axes[axis] ?? 0) + (axes[axis + 2] ?? 0), 0);
    const [x, y] = [along(0), along(1)];
    const isSideways = Math.abs(x) > Math.abs(y);
    if (Math.abs(x) < STICK.released) this.#isLeafing = false;
    if (isSideways && Math.abs(x) > STICK.pushed && !this.#isLeafing) {
      this.#isLeafing = true;
      host.leaf?.(Math.sign(x));
    }
    const isDue = time - this.#lastStep >= CONVERGENCE_MILLISECONDS;
    if (!isSideways && Math.abs(y) > STICK.pushed && isDue) {
      this.#lastStep = time;
      convergeBy(-Math.sign(y));
    }
    const isPressing = pads.some(({ buttons }) => buttons[LOWER_BUTTON]?.pressed);
    if (isPressing && !this.#isPressing) update({ convergence: automatic });
    this.#isPressing = isPressing;
  }
}

function surfaceOfPair() {
  if (content.panorama) return { isSphere: true, ...content.panorama };
  const scale = Math.min(SCREEN_SIZE.width / width, SCREEN_SIZE.height / height);
  return { width: scale * width, top: (scale * height) / 2, height: scale * height };
}

/** Show the button wherever a headset can be used. It starts a session, and ends it. */
function offerHeadset() {
  const button = byId("headset");
  let headset = null;
  const look = async () => {
    button.hidden = !(await navigator.xr?.isSessionSupported("immersive-vr").catch(() => false));
  };
  const keep = (running) => {
    headset = running;
    button.setAttribute("aria-pressed", Boolean(running));
  };
  navigator.xr?.addEventListener("devicechange", look);
  look();
  button.onclick = async () => {
    if (headset) return headset.session?.end();
    try {
      keep(new Headset());
      await headset.start();
      headset.session.addEventListener("end", () => keep(null));
    } catch (error) {
      headset?.session?.end();
      keep(null);
      report(`The headset did not start: ${error.message}`);
    }
  };
}
