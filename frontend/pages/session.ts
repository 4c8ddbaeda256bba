import type { Setup } from "../link/messages.ts";
import { Sender } from "../link/sender.ts";
import { SessionLink } from "../link/session.ts";
import { doWithoutShelf } from "../link/shelf.ts";
import { sendLeftovers } from "../link/uplink.ts";
import { enableSound } from "../stimuli/sounds.ts";
import { Context } from "./context.ts";
import { enableCopyButtons } from "./copy.ts";
import { byId, onClick, setShown, setText, showScreen } from "./dom.ts";
import { Flow } from "./flow.ts";
import { t } from "./language.ts";

const setup: Setup = JSON.parse(byId("setup").textContent ?? "");
let flow: Flow | null = null;

function showNotice(shown: string | null): void {
  for (const id of ["offline", "delay-storage", "delay-slow"]) setShown(id, id === shown);
}

const link = new SessionLink(setup.token, {
  state(state) {
    flow ??= new Flow(new Context(setup, link, state));
    flow.state(state);
  },
  live: (live) => flow?.live(live),
  use: (news) => flow?.use(news),
  online(online) {
    // A server that cannot store hangs up, and its own reason is the better one.
    if (online) showNotice(null);
    else if (byId("delay-storage").hidden) showNotice("offline");
    flow?.online(online);
  },
  delayed: (cause) => showNotice(cause && `delay-${cause}`),
  refused(refusal) {
    flow?.end();
    Sender.current?.dismiss(refusal.message);
    setText("refused-message", refusal.message);
    showNotice(null);
    showScreen("refused");
  },
});

onClick("refused-reload", () => location.reload());
for (const other of document.querySelectorAll(".languages a")) {
  other.addEventListener("click", (event) => {
    const warning = t(
      "Changing the language loads the page again, and you will have to connect the headset again. Change it now?",
    );
    if (Sender.current && link.hasSignal && !confirm(warning)) event.preventDefault();
  });
}
addEventListener("pagehide", () => Sender.current?.flush());
if (setup.personal) doWithoutShelf();
// Browsers have locks only with HTTPS, and without it there was no headset in the page either.
if (navigator.locks) void sendLeftovers();
enableSound();
enableCopyButtons();
