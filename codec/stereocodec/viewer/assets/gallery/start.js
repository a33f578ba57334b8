// The page of a folder. The address ends in #ID while the viewer is open.

const POLL_MILLISECONDS = { first: 30, longest: 500 };
const REMEDIES = "verify --repair mends one damaged byte. decode --partial saves what is intact.";

const galleryName = JSON.parse(byId("content").textContent).name;
const inOrder = new Intl.Collator("en", { numeric: true }).compare;

const entries = new Map(); // {id, path, name, bytes, folder}, by id
const folders = new Map(); // {path, steps, title, entries}, by path
let sequence = []; // the entries as the grid has them
let opened = null;
let direction = 1;
let cameFromGrid = false;
let placeToRegain = beforeReload.place; // until the listing has it

const thumbnails = new Thumbnails((entry, thumbnail) => {
  grid.fill(entry, thumbnail);
  if (entry === opened && !pairs.get(entry)) present();
});
const pairs = new Pairs((entry) => entry === opened && present());
const grid = new Grid(byId("scroller"), byId("grid"), thumbnails);

// The listing

function addEntry({ id, path, bytes }) {
  const steps = path.split("/");
  const name = steps.pop();
  const key = `${steps.join("/")}/`;
  if (!folders.has(key)) {
    folders.set(key, { path: key, steps, title: steps.join(" / ") || galleryName, entries: [] });
  }
  const entry = { id, path, name, bytes, folder: folders.get(key) };
  entry.folder.entries.push(entry);
  entries.set(id, entry);
}

function compareFolders({ steps: first }, { steps: second }) {
  const at = first.findIndex((step, index) => step !== second[index]);
  if (at < 0 || at >= second.length) return first.length - second.length;
  return inOrder(first[at], second[at]) || (first[at] < second[at] ? -1 : 1);
}

function showListing() {
  const sorted = [...folders.values()].sort(compareFolders);
  for (const folder of sorted) folder.entries.sort((a, b) => inOrder(a.name, b.name));
  sequence = sorted.flatMap((folder) => folder.entries);
  grid.show(sorted);
  regainPlace();
  if (byId("folders").length < sorted.length) {
    byId("folders").replaceChildren();
    for (const { title } of sorted) byId("folders").append(new Option(title));
  }
  byId("folders").hidden = sorted.length < 2;
  showFolderOnTop();
  if (opened) showPlace();
  else followAddress();
}

function placeToRemember() {
  const { place } = grid;
  return placeToRegain ?? (place && { path: place.item.path, offset: place.offset });
}

function regainPlace() {
  if (!placeToRegain) return;
  const { path, offset } = placeToRegain;
  const item = folders.get(path) ?? sequence.find((entry) => entry.path === path);
  if (!item) return;
  grid.scrollTo(item, offset);
  placeToRegain = null;
}

function showFolderOnTop() {
  byId("folders").selectedIndex = grid.folders.indexOf(grid.folderOnTop);
}

async function list(pause) {
  const { entries: found = [], searching, error } = await ask(`list/${entries.size}`);
  found.forEach(addEntry);
  if (found.length) showListing();
  const bytes = sequence.reduce((sum, entry) => sum + entry.bytes, 0);
  const parts = [pairCount(entries.size), searching ? "searching…" : fileSize(bytes)];
  byId("folder-summary").textContent = error ?? parts.join(" · ");
  byId("nothing").hidden = Boolean(searching || error || entries.size);
  if (searching) setTimeout(list, pause, Math.min(1.5 * pause, POLL_MILLISECONDS.longest));
  else placeToRegain = null;
}

// The viewer

const neighbour = (step) => sequence[sequence.indexOf(opened) + step];

function showPlace() {
  const place = sequence.indexOf(opened) + 1;
  byId("place").textContent = `${whole(place)} / ${whole(sequence.length)}`;
  byId("previous").disabled = !neighbour(-1);
  byId("next").disabled = !neighbour(1);
}

function complaint(pair) {
  const words = `${verdict(pair)}: ${pair.error}`;
  return pair.damaged ? `${words}.\n${REMEDIES}` : words;
}

let presentations = 0;

/** Show the best that there is of the open pair, and ask for what is missing. */
async function present() {
  const [entry, turn] = [opened, ++presentations];
  const [ahead, behind] = [neighbour(direction), neighbour(-direction)];
  const inspected = Boolean(MODES[state.mode].ofMap);
  pairs.want({ shown: entry, ahead, behind, inspected });
  const pair = pairs.get(entry);
  // A sharp thumbnail is not worth delaying the pair for, unless there is no preview without it.
  const thumbnail = thumbnails.get(entry);
  if (!pair && thumbnail && !thumbnail.source) thumbnails.want([entry], true);
  else thumbnails.want([entry, ahead, neighbour(2 * direction)].filter(Boolean), false);
  const best = pair && !pair.error ? pair : await standIn(entry, pair ? null : thumbnail);
  if (turn !== presentations) return;
  const waiting = pairs.isComplete(entry) ? "" : WAITING;
  byId("notice").textContent = pair?.error ? complaint(pair) : waiting;
  byId("notice").classList.toggle("failed", Boolean(pair?.error));
  const { error, isTooLarge } = pair ?? thumbnail ?? {};
  byId("save").disabled = Boolean(error) && !isTooLarge;
  document.body.classList.add("viewing");
  const status = [byId("place").textContent, byId("notice").textContent];
  showPair({ ...best, entry, status }, content?.entry === entry && !best.isBlank);
}

function open(entry) {
  if (entry !== opened) byId("saving").close();
  opened = entry;
  showPlace();
  present();
}

function close() {
  const entry = opened;
  opened = content = stage = null;
  presentations++;
  pairs.want({});
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  document.body.classList.remove("viewing");
  document.title = galleryName;
  grid.focus(entry);
}

function leaf(step) {
  const entry = opened && neighbour(step);
  if (!entry) return;
  direction = step;
  history.replaceState(null, "", `#${entry.id}`);
  open(entry);
}

function followAddress() {
  const entry = entries.get(location.hash.slice(1));
  direction = 1;
  if (entry) open(entry);
  else if (opened) close();
}

function goBack() {
  if (cameFromGrid) history.back();
  else location.replace("#");
  cameFromGrid = false;
}

/** The first click of a double click opens or closes the viewer. The second is not for that. */
function ignoreStrayClicks() {
  let wasOpen = false;
  const check = (event) => {
    if (event.type === "mousedown" && event.detail === 1) wasOpen = Boolean(opened);
    if (event.detail < 2 || wasOpen === Boolean(opened)) return;
    event.preventDefault();
    event.stopPropagation();
  };
  for (const type of ["mousedown", "click", "dblclick"]) addEventListener(type, check, true);
}

function extendViewer() {
  document.querySelector("header").prepend(byId("back"));
  document.querySelector("header .title").after(byId("leafing"));
  byId("headset").before(byId("save"));
  canvas.after(byId("notice"));
  byId("help").querySelector("dl").prepend(byId("gallery-keys").content);
  state.inspector = false;
  Object.assign(host, { leaf, modeChosen: present, place: placeToRemember });
  Object.assign(ACTIONS, {
    back: goBack,
    previous: () => leaf(-1),
    next: () => leaf(1),
    save: () => byId("save").disabled || offerSaves(opened),
  });
  const { previous, next } = ACTIONS;
  Object.assign(KEYS, { escape: goBack, pageup: previous, pagedown: next, s: ACTIONS.save });
  ignoreStrayClicks();
}

document.title = byId("folder-name").textContent = galleryName;
extendViewer();
startViewer();
addEventListener("hashchange", () => {
  cameFromGrid ||= !opened;
  followAddress();
});
byId("folders").onchange = ({ target }) => grid.scrollTo(grid.folders[target.selectedIndex]);
byId("scroller").addEventListener("scroll", showFolderOnTop, { passive: true });
byId("scroller").focus();
list(POLL_MILLISECONDS.first);
