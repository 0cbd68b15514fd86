// The table of a goal's answers, or of a page of a predicate.

import { request } from "./client.js";
import { diagnostics, html, link } from "./elements.js";
import { plot } from "./plot.js";
import { atomQuestion, isConstant, termText, valueText } from "./terms.js";

const PAGE = 50;
/** The table stops growing here, since a browser is slow with more rows. */
const MOST_ANSWERS = 3200;

/** A row has `terms`, `values`, `constraints`, and the `question` that proves it. `seen` has the rows of the last drawing. */
function table(headers, rows, seen, page) {
  const group = (row) => row.terms.map(termText).join(", ");
  const label = (row) => [group(row), ...row.values.map(valueText), ...row.constraints].filter(Boolean).join(" ");
  const cell = (term, key) => (isConstant(term) ? link(termText(term), key, () => page.draw(term)) : termText(term));
  const line = (row) =>
    html(
      "tr",
      { class: seen.rows && !seen.rows.has(label(row)) ? "added" : undefined },
      row.terms.map((term, at) => html("td", {}, cell(term, `${at} ${group(row)}`))),
      row.values.map((value) => html("td", {}, valueText(value))),
      html(
        "td",
        {},
        row.constraints.length > 0 && `{${row.constraints.join(", ")}} `,
        headers.length === 0 && "yes ",
        row.question && link("why", `why ${group(row)}`, () => page.prove(row.question)),
      ),
    );
  const head = html("tr", {}, [...headers, ""].map((name) => html("th", { scope: "col" }, name)));
  const body = html("tbody", {}, rows.map(line));
  seen.rows = new Set(rows.map(label));
  const points = rows.map((row) => ({
    numbers: row.values.flat().map((part) => Number(termText(part))),
    group: group(row),
    label: label(row),
    choose: () => row.question && page.prove(row.question),
  }));
  const isPair = page.parts.length === 2 && points[0].numbers.length === 2;
  // Two values of one part each are plotted under their own names.
  const names = rows[0].values.length === 2 ? headers.slice(-2) : page.parts;
  return [isPair && plot(points, names), html("div", { class: "scroll" }, html("table", {}, html("thead", {}, head), body))];
}

const button = (text, isEnabled, click) => html("button", { disabled: !isEnabled, "data-key": text, click }, text);

const hasUnknown = (term) =>
  !isConstant(term) && ("unknown" in term || Object.values(term).some((part) => hasUnknown(part)));

/** Gives the function that draws the best answers to a goal. */
export function answersTo(goal, page, top = PAGE) {
  const seen = {};
  return async (signal) => {
    const { answers, values, warnings } = await request("goals", { goal, top: top + 1 }, signal);
    if (!answers.length) {
      seen.rows = new Set();
      return [diagnostics(warnings), html("p", {}, "no")];
    }
    const names = Object.keys(answers[0]).filter((name) => name !== "constraints" && !values.includes(name));
    const row = (answer) => {
      const terms = names.map((name) => answer[name]);
      const bind = Object.fromEntries(names.map((name) => [name, answer[name]]));
      const question = terms.some(hasUnknown) ? null : { goal, bind };
      return { terms, values: values.map((name) => answer[name]), constraints: answer.constraints ?? [], question };
    };
    const rows = answers.slice(0, top).map(row);
    const hasMore = answers.length > top;
    const more = () => page.results.open(answersTo(goal, page, top * 4));
    return [
      diagnostics(warnings),
      table([...names, ...values], rows, seen, page),
      html("p", { class: "quiet" }, hasMore ? `the best ${top} answers` : `${rows.length} answer${rows.length > 1 ? "s" : ""}`),
      hasMore && button("More", top < MOST_ANSWERS, more),
    ];
  };
}

/** Gives the function that draws a page of a predicate. `starts` has the `after` of each page up to this one. */
export function factsOf(predicate, arity, page, starts = []) {
  const seen = {};
  return async (signal) => {
    const query = new URLSearchParams({ limit: PAGE, ...(starts.length && { after: starts.at(-1) }) });
    const { facts, next } = await request(`predicates/${encodeURIComponent(predicate)}/${arity}?${query}`, null, signal);
    const row = ({ arguments: terms, value }) => ({
      terms,
      values: value ? [value] : [],
      constraints: [],
      question: atomQuestion(predicate, terms),
    });
    const headers = Array.from({ length: arity }, (_, at) => `arg${at + 1}`).concat(facts[0]?.value ? page.parts.join(", ") : []);
    const turn = (to) => () => page.results.open(factsOf(predicate, arity, page, to));
    return [
      facts.length ? table(headers, facts.map(row), seen, page) : html("p", {}, "No atom holds."),
      html("nav", {}, button("Previous", starts.length, turn(starts.slice(0, -1))), button("Next", next, turn([...starts, next]))),
    ];
  };
}
