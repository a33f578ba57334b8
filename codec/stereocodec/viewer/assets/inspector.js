const SECTION_COLOURS = { container: "#6b7280", left: "#ff6b6b", right: "#45d4e6" };
// For the other sections, in turn.
const SPARE_COLOURS = (
  "#b794f6 #f6c453 #7bd88f #f78fd0 #4f7dff #e9ebee #ff9440 #1f9d74 " +
  "#a0673c #c23cb5 #9aa82a #a9cbff #7a4fd6 #ffd9c0 #a3283c #23708a"
).split(" ");
// For those whose names do not say it.
const SECTION_MEANINGS = {
  container: "header and checksums",
  settings: "how the views are coded",
  tiles: "their lengths and checksums",
  block_lengths: "the map's blocks",
  disparities: "the map's vectors",
  tuning: "steps for the eye",
  depth_steps: "steps for depth",
  max_error: "the bound on each sample",
  levels: "the values in use",
  essentials: "how to read the samples",
  extras: "further metadata",
  source: "its names, times and format",
  frames: "the JPEGs' sizes and tables",
  remainder: "the source's other bytes",
  preview: "a small left view",
};
const TUNINGS = { perceptual: "for the eye", depth: "for depth" };
const CHANNELS = ["grey", "grey with alpha", "RGB", "RGBA"];

const byId = (id) => document.getElementById(id);
const whole = (number) => number.toLocaleString("en");
const withMinus = (number) => String(number).replace("-", "−");

/** Strings become text nodes: nothing from a file is ever read as markup. */
function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function definitions(lines) {
  return lines.flatMap(([term, value]) => [element("dt", term), element("dd", value)]);
}

function fileSize(bytes) {
  if (bytes < 1e3) return `${bytes} bytes`;
  if (bytes < 1e6) return `${(bytes / 1e3).toFixed(1)} kB`;
  return bytes < 1e9 ? `${(bytes / 1e6).toFixed(2)} MB` : `${(bytes / 1e9).toFixed(2)} GB`;
}

/** A message that stays, over whatever is shown, until it is dismissed. */
function report(text) {
  const dismiss = Object.assign(element("button", "Close"), { className: "outlined" });
  const message = element("p", element("span", text), dismiss);
  dismiss.onclick = () => message.remove();
  byId("messages").append(message);
}

function showHeading({ name, summary, isPreview }) {
  document.title = byId("name").textContent = byId("name").title = name;
  const { width, height, bytes, bpp } = summary;
  const size = !isPreview && `${width}×${height}`;
  const parts = [size, fileSize(bytes), bpp && `${bpp.toFixed(3)} bpp`];
  byId("summary").textContent = parts.filter(Boolean).join(" · ");
}

/** Gives each name a colour of its own. The layers of one stream are shades of one. */
function sectionColours() {
  let spare = 0;
  return (name) => {
    const layer = /^layer_(\d+)$/.exec(name);
    if (layer) return `hsl(187 76% ${80 - 1.7 * layer[1]}%)`;
    return SECTION_COLOURS[name] ?? SPARE_COLOURS[spare++ % SPARE_COLOURS.length];
  };
}

function showSections({ sections, bytes }) {
  const row = (...cells) => element("tr", ...cells.map((cell) => element("td", cell)));
  const colourOf = sectionColours();
  for (const section of sections) {
    const colour = colourOf(section.name);
    const line = row(
      section.name,
      whole(section.bytes),
      `${((100 * section.bytes) / bytes).toFixed(1)}%`,
    );
    const meaning = SECTION_MEANINGS[section.name];
    if (meaning) line.firstChild.append(element("small", meaning));
    const share = element("span");
    share.style.flex = section.bytes;
    for (const part of [line, share]) part.style.setProperty("--colour", colour);
    byId("sections").append(line);
    byId("shares").append(share);
  }
  byId("total").append(row("Total", whole(bytes), ""));
}

function showSummary({ summary, map }, blocks) {
  const lines = [
    [
      "Views",
      `${summary.width}×${summary.height}, ` +
        `${summary.bit_depth}-bit ${CHANNELS[summary.channels - 1]}`,
    ],
  ];
  const { scheme, lossless, max_error: bound, tune, tile } = summary;
  const loss = bound ? `within ±${bound}` : lossless ? "lossless" : "lossy";
  if (scheme) lines.push(["Scheme", `${scheme}, ${loss}`]);
  if (tune in TUNINGS) lines.push(["Tuned", TUNINGS[tune]]);
  if (tile) {
    const [columns, rows] = [summary.width, summary.height].map((side) => Math.ceil(side / tile));
    lines.push(["Tiles", `${columns}×${rows} a view, of ${tile} pixels`]);
  }
  if (summary.bpp) lines.push(["Rate", `${summary.bpp.toFixed(4)} bpp`]);
  if (map) {
    lines.push(
      ["Blocks", whole(blocks.count) + (map.overlap ? ", overlapped" : "")],
      ["Precision", map.precision === 1 ? "1 pixel" : `1/${map.precision} pixel`],
    );
  }
  byId("file").append(...definitions(lines));
}

function showQuality(psnr) {
  const figure = (decibels) => (decibels === null ? "exact" : `${decibels.toFixed(2)} dB`);
  const lines = [
    ["Pair", psnr.pair],
    ["Left", psnr.left],
    ["Right", psnr.right],
  ];
  byId("psnr").append(...definitions(lines.map(([term, value]) => [term, figure(value)])));
}

function showCaptions({ left, right }) {
  const same = JSON.stringify(left) === JSON.stringify(right);
  const groups = same ? { Metadata: left } : { "Left view": left, "Right view": right };
  for (const [title, lines] of Object.entries(groups)) {
    if (!lines.length) continue;
    byId("captions").append(
      element("section", element("h2", title), element("dl", ...definitions(lines))),
    );
  }
}

function showLegend({ low, high, colours }, unit) {
  const ticks = [0, 0.25, 0.5, 0.75, 1].map((part) => low + part * (high - low));
  byId("legend-unit").textContent = unit;
  byId("legend-colours").style.background = `linear-gradient(to right, ${colours})`;
  byId("legend-ticks").replaceChildren(...ticks.map((tick) => element("span", withMinus(tick))));
}

/** Fill in everything that changes only with the pair. A preview has little but its name. */
function showFile(content, blocks) {
  const { summary, map, psnr, display, isPreview } = content;
  for (const id of ["sections", "shares", "total", "file", "psnr", "captions"]) {
    byId(id).replaceChildren();
  }
  showHeading(content);
  if (summary.sections) showSections(summary);
  if (psnr) showQuality(psnr);
  if (!isPreview) {
    showSummary(content, blocks);
    showCaptions(content.captions);
  }
  byId("bytes").hidden = !summary.sections;
  byId("file").parentNode.hidden = Boolean(isPreview);
  byId("quality").hidden = !psnr;
  byId("no-map").hidden = Boolean(map || isPreview);
  byId("no-original").hidden = Boolean(psnr) || !summary.scheme;
  byId("not-exact").hidden = display?.exact ?? true;
  byId("brightened").hidden = !display?.brightening;
  byId("gain").textContent = 2 ** display?.brightening;
}
