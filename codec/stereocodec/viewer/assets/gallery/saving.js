const savesUnderWay = new Set(); // of entries
let savingOf = null; // the entry that the dialog was last opened for

const isOffering = (entry) => byId("saving").open && savingOf === entry;

function showSaving(entry, failure = "") {
  const isBusy = savesUnderWay.has(entry);
  for (const button of document.querySelectorAll("[data-save]")) button.disabled = isBusy;
  byId("saving-status").textContent = isBusy ? "Preparing the file…" : failure;
}

/** Open the dialog. Its words say how true each file is to the source. */
async function offerSaves(entry) {
  const buttons = [...document.querySelectorAll("[data-save]")];
  savingOf = entry;
  for (const button of buttons) {
    button.querySelector("small").textContent = "";
    button.onclick = () => save(entry, button.dataset.save);
  }
  showSaving(entry);
  byId("saving").showModal();
  buttons.find((button) => button.offsetParent).focus();

  const offers = await ask(`saves/${entry.id}`);
  if (!isOffering(entry)) return;
  if (offers.error) return showSaving(entry, `Cannot be saved: ${offers.error}`);
  for (const button of buttons.filter(({ dataset }) => dataset.save in offers)) {
    const { title, note } = offers[button.dataset.save];
    button.querySelector("span").textContent = title;
    button.querySelector("small").textContent = note;
  }
}

/** The dialog may have been closed, or opened for another pair, by the time that this ends. */
async function save(entry, kind) {
  savesUnderWay.add(entry);
  showSaving(entry);
  const { name, blob, error } = await fileOf(entry, kind);
  savesUnderWay.delete(entry);
  if (blob) download(name, blob);
  if (!isOffering(entry)) {
    if (error) report(`${entry.name} was not saved: ${error}`);
  } else if (error) showSaving(entry, `Not saved: ${error}`);
  else byId("saving").close();
}

function download(name, blob) {
  const href = URL.createObjectURL(blob);
  Object.assign(element("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
