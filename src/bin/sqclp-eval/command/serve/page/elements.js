// Builds elements. Text only ever becomes a text node, so nothing in the data is read as markup.

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value !== false && value !== undefined) node.setAttribute(name, value);
  }
  node.append(...children.flat(Infinity).filter(Boolean));
  return node;
}

export const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const byId = (id) => document.getElementById(id);

/** The attributes that make a shape a button, for the mouse and the keyboard. */
export const asButton = (label, click) => ({
  role: "button",
  tabindex: 0,
  "aria-label": label,
  "data-key": label,
  click,
  keydown: (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    click();
  },
});

export const link = (text, key, click) => html("button", { class: "link", "data-key": key, click }, text);

export const diagnostics = (all) => all.map((one) => html("pre", { class: one.severity }, one.text));

/** Replaces the content. The focus stays on the element with the same key, and a list stays scrolled. */
export function show(container, ...children) {
  const key = container.contains(document.activeElement) && document.activeElement.dataset.key;
  const scrolled = container.querySelector(".scroll")?.scrollTop ?? 0;
  container.replaceChildren();
  filled(container, {}, children);
  container.querySelector(".scroll")?.scrollTo(0, scrolled);
  [...container.querySelectorAll("[data-key]")].find((node) => node.dataset.key === key)?.focus({ preventScroll: true });
}

/** A part of the page that shows the last thing that it was asked for, and can be brought up to date. */
export class Panel {
  #container;
  #draw = null;
  #running = null;
  #isStale = false;

  constructor(id) {
    this.#container = byId(id);
  }

  /** `draw` takes an abort signal, and gives the content. Aborting a request ends its work on the server. */
  open(draw) {
    this.#running?.abort();
    [this.#draw, this.#running] = [draw, null];
    return this.refresh();
  }

  /** Commits that come while it is drawn lead to one more drawing, however many they are. */
  async refresh() {
    this.#isStale = Boolean(this.#running);
    if (this.#running || !this.#draw) return;
    const running = (this.#running = new AbortController());
    this.#container.setAttribute("aria-busy", true);
    const content = await this.#draw(running.signal).catch((error) =>
      diagnostics(error.diagnostics ?? [{ severity: "error", text: `error: ${error.message}` }]),
    );
    if (running.signal.aborted) return;
    show(this.#container, content);
    this.#container.removeAttribute("aria-busy");
    this.#running = null;
    if (this.#isStale) await this.refresh();
  }
}
