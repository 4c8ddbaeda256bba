import "uplot/dist/uPlot.min.css";
import { byId, setText } from "../pages/dom.ts";
import { Card, type Watched } from "./monitor-card.ts";

type News =
  | { type: "sessions"; sessions: Watched[]; cut: boolean; receipt: string }
  | { type: "done" | "failed"; session: number; action: string; message: string }
  | { type: "error"; message: string };

const RETRY_MS = 2000;
const board = byId("monitor");
const cards = new Map<number, Card>();
let socket: WebSocket;

function send(message: object): void {
  if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify(message));
}

function newCard(session: Watched): Card {
  const template = byId<HTMLTemplateElement>("monitor-card").content;
  const element = document.importNode(template, true).firstElementChild as HTMLElement;
  board.append(element);
  const card = new Card(element, session, `${board.dataset.sessions}${session.id}/change/`, send);
  cards.set(session.id, card);
  return card;
}

function show(sessions: Watched[], isCut: boolean): void {
  for (const [id, card] of cards) {
    if (sessions.some((session) => session.id === id) || !card.retire()) continue;
    card.remove();
    cards.delete(id);
  }
  for (const session of sessions) (cards.get(session.id) ?? newCard(session)).show(session);
  const count =
    ["No session is", "1 session is"][sessions.length] ?? `${sessions.length} sessions are`;
  const all = `${count} under way or storing signal at your sites.`;
  setText(
    "monitor-status",
    isCut ? `The first ${sessions.length} sessions, with those that store signal first.` : all,
  );
}

function connect(): void {
  let refusal = "";
  socket = new WebSocket(`${location.origin.replace("http", "ws")}/ws/monitor/`);
  socket.onopen = () => send({ type: "hello" });
  socket.onmessage = (event) => {
    const news: News = JSON.parse(event.data);
    if (news.type === "sessions") {
      board.inert = false;
      show(news.sessions, news.cut);
      send({ type: "seen", receipt: news.receipt });
    } else if (news.type === "error") {
      refusal = news.message;
    } else {
      cards.get(news.session)?.answer(news.action, news.message, news.type === "done");
    }
  };
  socket.onclose = () => {
    board.inert = true;
    const lost = "The connection is lost. Trying again; if this lasts, reload the page.";
    setText("monitor-status", refusal ? `${refusal} Reload the page.` : lost);
    if (refusal) for (const card of cards.values()) card.remove();
    else setTimeout(connect, RETRY_MS);
  };
}

connect();
