// The page of a single file holds its pair.

showPair(await withImages(JSON.parse(byId("content").textContent)));
startViewer();
