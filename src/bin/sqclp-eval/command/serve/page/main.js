// Connects the forms to the panels, and draws the panels again after each commit.

import { follow, request } from "./client.js";
import { byId, diagnostics, html, link, Panel } from "./elements.js";
import { neighbourhoodOf } from "./graph.js";
import { proofsOf } from "./proof.js";
import { answersTo, factsOf } from "./results.js";
import { applied, quoted, termText, typedConstant, valued } from "./terms.js";

const MOST_CHANGES = 200;

const [list, proof, graph, changed] = ["predicates", "proof", "graph", "changes"].map((id) => new Panel(id));

/** What the panels know of the model, and what they can ask of each other. */
const page = {
  predicates: [],
  parts: [],
  results: new Panel("results"),
  async prove(question) {
    await proof.open(proofsOf(question));
    (byId("proof").querySelector("summary") ?? byId("proof-title")).focus();
  },
  async draw(constant) {
    byId("constant").value = termText(constant);
    byId("graph-title").focus();
    await graph.open(neighbourhoodOf(constant, page));
  },
};

function showResults(title, draw) {
  byId("results-title").textContent = title;
  page.results.open(draw);
}

async function predicateList(signal) {
  const { predicates, parts, maintained } = await request("predicates", null, signal);
  Object.assign(page, { predicates, parts });
  const line = ({ predicate, arity, count }) => {
    const name = `${quoted(predicate)}/${arity}`;
    const choose = link(name, name, () => showResults(name, factsOf(predicate, arity, page)));
    return html("tr", {}, html("td", {}, choose), html("td", {}, count.toLocaleString("en")));
  };
  if (!maintained) return html("p", {}, "The model of this program cannot be computed. Goals still work.");
  return html("div", { class: "scroll" }, html("table", {}, predicates.map(line)));
}

async function commit(change) {
  const { commit: number, changes, complete, warnings } = await request("transactions", { changes: [change] });
  const line = ({ change: kind, predicate, arguments: terms, value }) => {
    const [sign, style] = kind === "add" ? ["+", "added"] : ["-", "removed"];
    return html("pre", { class: style }, `${sign} ${valued(applied(predicate, terms.map(termText)), value)}`);
  };
  const count = `${changes.length.toLocaleString("en")} line${changes.length === 1 ? "" : "s"} changed`;
  const cut = changes.length > MOST_CHANGES ? `; these are the first ${MOST_CHANGES}` : "";
  return [
    html("p", {}, complete ? `Commit ${number}: ${count}${cut}.` : `Commit ${number}.`),
    diagnostics(warnings),
    html("div", { class: "scroll" }, changes.slice(0, MOST_CHANGES).map(line)),
  ];
}

function onSubmit(form, input, act) {
  byId(form).addEventListener("submit", (event) => {
    event.preventDefault();
    act(byId(input).value.trim(), event.submitter?.value);
  });
}

onSubmit("goal-form", "goal", (goal) => showResults(goal, answersTo(goal, page)));
onSubmit("graph-form", "constant", (text) => graph.open(neighbourhoodOf(typedConstant(text), page)));
onSubmit("change-form", "fact", (fact, sign) => changed.open(() => commit(`${sign || "+"} ${fact}`)));

list.open(predicateList);
follow(
  async (number) => {
    byId("status").textContent = `live, at commit ${number}`;
    // The other panels use what the list has found.
    await list.refresh();
    [page.results, proof, graph].forEach((panel) => panel.refresh());
  },
  () => (byId("status").textContent = "disconnected; trying again"),
);
