// How an album gets what it shows: it answers the server's routes from static files.
//
// Those files are scripts. A page on a disk may run a script beside it, but may neither fetch a
// file nor read the pixels of a picture file, which the anaglyph and the headset need.

const WAITING = "Loading…";
const SAVED_QUALITY = 0.95;
const SAVES = {
  jpeg: { title: "Side-by-side JPEG", note: "At the album's size, with the left view on the left" },
};

const listing = JSON.parse(byId("content").textContent);
const rows = new Map(listing.entries.map((row) => [row.id, row]));

document.body.classList.add("album");

async function ask(route) {
  const [subject, id] = route.split("/");
  if (subject === "list") return listing;
  if (subject === "saves") return SAVES;
  const { key, bytes } = rows.get(id);
  const script = Object.assign(element("script"), { src: `${subject}s/${key}.js` });
  await new Promise((resolve) => {
    script.onload = script.onerror = resolve;
    document.head.append(script);
  });
  script.remove();
  if (script.answer?.summary) script.answer.summary.bytes = bytes;
  return script.answer ?? { error: "its file in the album is missing, or did not arrive" };
}

async function fileOf(entry) {
  const pair = await ask(`pair/${entry.id}`);
  if (pair.error) return pair;
  const { left, right } = (await withImages(pair)).images;
  const both = Object.assign(element("canvas"), { width: 2 * left.width, height: left.height });
  both.getContext("2d").drawImage(left, 0, 0);
  both.getContext("2d").drawImage(right, left.width, 0);
  const blob = await new Promise((resolve) => both.toBlob(resolve, "image/jpeg", SAVED_QUALITY));
  const name = `${entry.name.replace(/\.[^.]*$/, "")}-side-by-side.jpg`;
  return blob ? { name, blob } : TOO_LARGE;
}
