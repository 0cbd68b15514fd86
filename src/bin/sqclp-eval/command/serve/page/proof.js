// Draws proofs as trees. A step's premises are built when it is unfolded, since a proof may be very deep.

import { request } from "./client.js";
import { html } from "./elements.js";
import { valued, valueText } from "./terms.js";

const UNFOLDED_LEVELS = 2;

function source({ kind, file, line, text, links, measures }) {
  if (kind === "fact") return `fact at ${file}:${line}`;
  if (kind === "clause") return `${file}:${line}: ${text}`;
  if (kind !== "proximity") return kind === "constraint" ? "holds" : kind;
  const pair = ([from, to, value], at) =>
    `${from} ~ ${to}${value.length ? ` at ${valueText(value)}` : ""}${measures?.[at] ? ` by ${measures[at]}` : ""}`;
  return links.length ? `proximity: ${links.map(pair).join(", ")}` : "identical";
}

/** Gives the function that draws the proofs of a question. What the user unfolds stays so when it is drawn again. */
export function proofsOf(question) {
  const unfolded = new Map();
  return async (signal) => {
    const { steps, proofs, failures } = await request("explanations", question, signal);
    function tree(number, depth, setsValue) {
      const { conclusion, value, reason, premises, weakest } = steps[number];
      const label = [
        html("code", {}, valued(conclusion, value)),
        setsValue && html("mark", {}, "sets the value"),
        html("span", { class: "source" }, source(reason)),
      ];
      if (!premises.length) return html("div", {}, label);
      const [key, list] = [`${depth} ${conclusion}`, html("ul")];
      const open = unfolded.get(key) ?? depth < UNFOLDED_LEVELS;
      const details = html("details", { open }, html("summary", { "data-key": key }, label), list);
      const fill = () => {
        unfolded.set(key, details.open);
        if (!details.open || list.hasChildNodes()) return;
        list.append(...premises.map((premise, at) => html("li", {}, tree(premise, depth + 1, weakest.includes(at)))));
      };
      fill();
      details.addEventListener("toggle", fill);
      return details;
    }
    return [proofs.map((root) => tree(root, 0, false)), failures.map((text) => html("pre", { class: "warning" }, text))];
  };
}
