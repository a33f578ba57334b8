// How the gallery gets what it shows from its server. album.js does the same with static files.

const WAITING = "Decoding…";
const UNREACHABLE = { error: "the gallery has ended: run stereocodec view again" };

/** The answer to one of the routes that server.py lists, or {error}. */
async function ask(route) {
  try {
    return await (await fetch(route)).json();
  } catch {
    return UNREACHABLE;
  }
}

/** A file to save, as {name, blob}, or {error}. */
async function fileOf(entry, kind) {
  try {
    const response = await fetch(`save/${entry.id}/${kind}`);
    const disposition = response.headers.get("Content-Disposition");
    if (!disposition) return await response.json();
    const name = decodeURIComponent(disposition.replace(/^.*?UTF-8''/, ""));
    return { name, blob: await response.blob() };
  } catch {
    return UNREACHABLE;
  }
}
