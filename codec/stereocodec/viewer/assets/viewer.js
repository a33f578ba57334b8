const WIGGLE_MILLISECONDS = 170;
const IDLE_MILLISECONDS = 2500;
const ZOOM_STEP = Math.SQRT2;
const PAN_STEP = 60;
const WIPE_STEP = 0.02;
const WIPE_GRIP = 22;

const canvas = byId("stage");

// Of the pair that is shown; `showPair` sets them. Convergence is the disparity that appears at
// the depth of the screen: `automatic` at first, and never beyond `farthest`. `matches` are the
// file's `blocks`, or sparse ones that serve only to converge on a point.
let content, width, height, blocks, matches, camera, stage, farthest, automatic;

const limited = (convergence) => clamp(Math.round(convergence), -farthest, farthest);

/**
 * What a gallery sets: how to go on by 1 or −1 pairs, what follows the choice of a mode, and the
 * place in its grid.
 */
const host = { leaf: null, modeChosen: null, place: null };

const MEMORY = `stereocodec ${location.pathname}`;
const beforeReload = recall();

const state = {
  mode: beforeReload.mode in MODES ? beforeReload.mode : "parallel",
  convergence: 0,
  wipe: 0.5,
  eye: "left", // of the wipe
  phase: "left", // of the wiggle
  outlines: false,
  inspector: innerWidth >= 1100,
  pointer: null,
};

const hasLayers = (name) => (MODES[name].needs ?? "left") in content.layers;
const isOffered = (name) => hasLayers(name) || Boolean(MODES[name].ofMap && content.map);

/** A mode stays chosen while a pair lacks its layers, or they are yet to come. */
function shownMode() {
  if (content.isPreview && state.mode === "anaglyph") return MODES.left;
  return hasLayers(state.mode) ? MODES[state.mode] : MODES.parallel;
}

// Across a reload. A browser may forbid the storage, and the page then starts afresh.

function recall() {
  try {
    const [visit] = performance.getEntriesByType("navigation");
    return visit.type === "navigate" ? {} : JSON.parse(sessionStorage[MEMORY]);
  } catch {
    return {};
  }
}

function remember() {
  try {
    sessionStorage[MEMORY] = JSON.stringify({ mode: state.mode, place: host.place?.() });
  } catch {}
}

// From the state to the page

function arrange() {
  const { stereo, views } = shownMode();
  const size = { width: canvas.clientWidth, height: canvas.clientHeight };
  camera.arrange(size, views().length, !stereo, stereo ? Math.abs(state.convergence) : 0);
}

function showControls(mode) {
  for (const button of document.querySelectorAll("[data-mode]")) {
    button.setAttribute("aria-pressed", button.dataset.mode === state.mode);
  }
  byId("inspector").hidden = !state.inspector;
  byId("show-inspector").setAttribute("aria-expanded", state.inspector);
  byId("blocks").setAttribute("aria-checked", state.outlines);
  const lacksOutlines = state.outlines && blocks && !mode.views().some((view) => view.outlined);
  byId("no-outlines").hidden = !lacksOutlines;
  byId("explanation").textContent = mode.explanation;
  byId("convergence-tool").hidden = !mode.stereo;
  byId("convergence").value = state.convergence;
  byId("convergence-value").textContent = `${withMinus(state.convergence)} px`;
  byId("auto").setAttribute("aria-pressed", state.convergence === automatic);
  byId("wipe-tool").hidden = state.mode !== "wipe";
  byId("wipe").value = state.wipe;
  byId("eye").textContent = EYES[state.eye];
  byId("legend").hidden = !mode.unit;
  if (mode.unit) showLegend(content.layers[mode.needs].legend, mode.unit);
}

/** The pixel under a position, and the side whose view it belongs to. */
function probe(position) {
  const point = position && camera.pointAt(position);
  if (!point) return null;
  const shown = shownMode().views()[camera.panes.indexOf(camera.paneAt(position))];
  const view = shown.mixedWith ?? shown;
  return {
    x: clamp(Math.floor(point.x - (view.shift ?? 0)), 0, width - 1),
    y: clamp(Math.floor(point.y), 0, height - 1),
    isLeft: view.layer.startsWith("left"),
  };
}

function isOnWipe(position) {
  const [pane] = camera.panes;
  return (
    state.mode === "wipe" && Math.abs(position.x - pane.x - state.wipe * pane.width) < WIPE_GRIP
  );
}

function showPointer() {
  if (!content) return;
  const found = state.inspector && state.mode !== "wiggle" && probe(state.pointer);
  const parts = found ? [`x ${found.x}`, `y ${found.y}`] : [];
  if (found && blocks && !found.isLeft) {
    const { dx, dy, width, height } = blocks.at(found);
    parts.push(`dx ${withMinus(dx)}`, `dy ${withMinus(dy)}`, `block ${width}×${height}`);
  }
  byId("readout").textContent = parts.join("    ");
  const onWipe = state.pointer && isOnWipe(state.pointer);
  canvas.style.cursor = onWipe ? "ew-resize" : camera.isZoomed ? "grab" : "default";
}

let frameRequested = false;

/** Change the state. Controls and layout follow at once, the picture with the next frame. */
function update(changes = {}) {
  Object.assign(state, changes);
  if (!content) return;
  showControls(shownMode());
  arrange();
  showPointer();
  byId("zoom").textContent = `${Math.round(100 * camera.scale)}%`;
  if (frameRequested) return;
  frameRequested = true;
  requestAnimationFrame(() => {
    frameRequested = false;
    if (!content) return;
    const views = shownMode().views();
    stage.draw(views, state.wipe);
    canvas.setAttribute("aria-label", views.map((view) => view.label).join(", "));
  });
}

// From the user to the state

/** Zoom, and keep what lies under `position` there. */
function zoom(factor, position) {
  const pane = position && camera.paneAt(position);
  const [point, index] = [pane && camera.pointAt(position), camera.panes.indexOf(pane)];
  camera.zoomBy(factor);
  arrange();
  if (pane) camera.hold(point, position, index);
  update();
}

function zoomTo(scale) {
  camera.zoomTo(scale);
  update();
}

function pan(dx, dy) {
  camera.pan(dx, dy);
  update();
}

/** An arrow key leafs through a gallery, unless there is something to pan. */
function moveSideways(direction) {
  if (host.leaf && !camera.isZoomed) host.leaf(direction);
  else pan(-direction * PAN_STEP, 0);
}

function choose(mode) {
  if (!isOffered(mode)) return;
  update({ mode });
  host.modeChosen?.();
}

function slide(direction) {
  if (state.mode === "wipe") update({ wipe: clamp(state.wipe + direction * WIPE_STEP, 0, 1) });
  else convergeBy(direction);
}

function convergeBy(steps) {
  update({ convergence: limited(state.convergence + steps * Math.ceil(width / 1000)) });
}

function convergeOn(position) {
  const found = matches && shownMode().stereo && probe(position);
  if (found) update({ convergence: limited(matches.disparityAt(found)) });
}

const ACTIONS = {
  zoomIn: () => zoom(ZOOM_STEP),
  zoomOut: () => zoom(1 / ZOOM_STEP),
  fit: () => zoomTo(null),
  actualPixels: () => zoomTo(1),
  toggleZoom: () => zoomTo(camera.scale === camera.fitScale ? 1 : null),
  autoConverge: () => update({ convergence: state.convergence === automatic ? 0 : automatic }),
  otherEye: () => update({ eye: state.eye === "left" ? "right" : "left" }),
  blocks() {
    update({ outlines: Boolean(blocks) && !state.outlines });
    if (!byId("no-outlines").hidden) update({ inspector: true }); // which says why none are drawn
  },
  inspector: () => update({ inspector: !state.inspector }),
  help: () => byId("help").showModal(),
  fullScreen() {
    if (document.fullscreenElement) document.exitFullscreen();
    else document.body.requestFullscreen?.();
  },
};

const KEYS = {
  "+": ACTIONS.zoomIn,
  "=": ACTIONS.zoomIn,
  "-": ACTIONS.zoomOut,
  0: ACTIONS.fit,
  z: ACTIONS.actualPixels,
  "[": () => slide(-1),
  "]": () => slide(1),
  a: ACTIONS.autoConverge,
  x: ACTIONS.otherEye,
  b: ACTIONS.blocks,
  i: ACTIONS.inspector,
  f: ACTIONS.fullScreen,
  "?": ACTIONS.help,
  arrowleft: () => moveSideways(-1),
  arrowright: () => moveSideways(1),
  arrowup: () => pan(0, PAN_STEP),
  arrowdown: () => pan(0, -PAN_STEP),
};

function listenToControls() {
  for (const button of document.querySelectorAll("[data-mode]")) {
    const { mode } = button.dataset;
    const { key, explanation } = MODES[mode];
    button.title = `${explanation} (${key.toUpperCase()})`;
    button.onclick = KEYS[key] = () => choose(mode);
  }
  for (const button of document.querySelectorAll("[data-action]")) {
    button.onclick = () => ACTIONS[button.dataset.action]();
  }
  for (const name of ["convergence", "wipe"]) {
    byId(name).oninput = (event) => update({ [name]: event.target.valueAsNumber });
    byId(name).onpointerup = () => setTimeout(() => byId(name).blur()); // gives the arrows back
  }

  addEventListener("keydown", (event) => {
    const action = KEYS[event.key.toLowerCase()];
    const isShortcut = event.metaKey || (event.ctrlKey && !event.altKey); // both together are AltGr
    const isTaken =
      event.key.startsWith("Arrow") && (event.altKey || event.target.matches("input"));
    const isCovered = document.querySelector("dialog[open]") || event.target.matches("select");
    if (!action || isShortcut || isTaken || isCovered) return;
    if (!content && action !== ACTIONS.fullScreen) return;
    event.preventDefault();
    action();
  });
}

/** The inspector makes room for the picture, and comes back afterwards. */
function listenToFullScreen() {
  let hadInspector = false;
  for (const button of document.querySelectorAll("[data-action=fullScreen]")) {
    button.hidden = !document.fullscreenEnabled;
  }
  document.addEventListener("fullscreenchange", () => {
    if (document.fullscreenElement) hadInspector = state.inspector;
    update({ inspector: !document.fullscreenElement && (hadInspector || state.inspector) });
  });
}

function listenToStage() {
  let wiping = false;
  listenForGestures(canvas, {
    press(position, withShift, fingers) {
      wiping = fingers === 1 && isOnWipe(position);
      if (withShift) convergeOn(position);
    },
    drag(dx, dy, position) {
      const [pane] = camera.panes;
      state.pointer = position;
      if (wiping) update({ wipe: clamp((position.x - pane.x) / pane.width, 0, 1) });
      else pan(dx, dy);
    },
    hover(position) {
      state.pointer = position;
      showPointer();
    },
    swipe(direction) {
      if (!camera.isZoomed) host.leaf?.(-direction);
    },
    zoom,
    doubleClick(position) {
      if (camera.scale === camera.fitScale) zoom(Math.max(1 / camera.scale, 2), position);
      else ACTIONS.fit();
    },
  });
  new ResizeObserver(() => update()).observe(canvas);
}

function watchForIdleness() {
  let timer;
  for (const type of ["pointermove", "pointerdown", "keydown"]) {
    addEventListener(type, () => {
      document.body.classList.remove("idle");
      clearTimeout(timer);
      timer = setTimeout(() => document.body.classList.add("idle"), IDLE_MILLISECONDS);
    });
  }
}

/** Give the content of a pair its `images`, ready to be drawn. */
async function withImages(pair) {
  const load = ([name, { source }]) =>
    new Promise((resolve, onerror) => {
      const image = new Image();
      Object.assign(image, { onload: () => resolve([name, image]), onerror, src: source });
    });
  const images = await Promise.all(Object.entries(pair.layers).map(load));
  return { ...pair, images: Object.fromEntries(images) };
}

/** Show a pair in the present mode. With `isSame`, it is a better version of the one shown. */
function showPair(pair, isSame = false) {
  const keepsCamera = isSame && pair.summary.width === width && pair.summary.height === height;
  const keepsConvergence = keepsCamera && state.convergence !== automatic;
  content = pair;
  ({ width, height } = content.summary);
  blocks = content.map && new Blocks(content.map.blocks);
  matches = content.matches ? new Blocks(content.matches) : blocks;
  if (!keepsCamera) camera = new Camera(width, height);
  camera.isFixed = Boolean(content.isBlank);
  stage = new Stage(canvas, camera, content.images, blocks, content.anaglyph);
  const median = content.medianDisparity ?? 0;
  farthest = Math.min(Math.ceil(Math.max(width / 8, 2 * Math.abs(median))), Math.floor(width / 2));
  automatic = limited(median);

  showFile(content, blocks);
  for (const button of document.querySelectorAll("[data-mode]")) {
    button.disabled = !isOffered(button.dataset.mode);
  }
  Object.assign(byId("convergence"), { min: -farthest, max: farthest });
  byId("blocks").disabled = !blocks;
  byId("auto").hidden = content.medianDisparity === undefined;
  document.body.classList.toggle("blank", camera.isFixed);
  update({ convergence: keepsConvergence ? limited(state.convergence) : automatic });
}

function startViewer() {
  listenToControls();
  listenToFullScreen();
  listenToStage();
  watchForIdleness();
  offerHeadset();
  addEventListener("pagehide", remember);
  setInterval(() => {
    if (state.mode === "wiggle") update({ phase: state.phase === "left" ? "right" : "left" });
  }, WIGGLE_MILLISECONDS);
}
