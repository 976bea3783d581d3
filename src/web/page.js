// Fetches the page's changing parts from the server, which has drawn them.
"use strict";

const PATIENCE_MS = 8000;
const byId = (id) => document.getElementById(id);

// Changes only what differs, so that a remedy can be selected and copied while the seconds tick.
function update(shown, fresh) {
  const [old, wanted] = [[...shown.childNodes], [...fresh.childNodes]];
  old.slice(wanted.length).forEach((node) => node.remove());
  wanted.forEach((node, place) => {
    if (place >= old.length) shown.append(node);
    else if (old[place].cloneNode().isEqualNode(node.cloneNode())) update(old[place], node);
    else old[place].replaceWith(node);
  });
}

async function follow(target, address, pauseMs, report) {
  for (;;) {
    const pause = new Promise((resolve) => setTimeout(resolve, pauseMs));
    try {
      if (!document.hidden) {
        const response = await fetch(address, { signal: AbortSignal.timeout(PATIENCE_MS + pauseMs) });
        if (!response.ok) throw new Error(response.statusText);
        const fresh = document.createElement("template");
        fresh.innerHTML = await response.text();
        update(target, fresh.content);
        report(true);
      }
    } catch {
      report(false);
    }
    await pause;
  }
}

function showState(isConnected) {
  const state = isConnected ? byId("state").dataset.state : "No connection";
  byId("lost").hidden = isConnected;
  document.title = `${state} - gt87`;
  // A screen reader hears each change of state, and not each second.
  if (byId("announcement").textContent !== state) byId("announcement").textContent = state;
}

follow(byId("now"), "now.html", 1000, showState);
follow(byId("past"), byId("past").dataset.source, 5000, () => {});
