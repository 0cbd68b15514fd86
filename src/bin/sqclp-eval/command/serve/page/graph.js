// Draws a constant with the best atoms that it occurs in, and with the constants that are close to it.

import { request } from "./client.js";
import { asButton, html, svg } from "./elements.js";
import { atomQuestion, isConstant, quoted, termText, valueText } from "./terms.js";

const MOST_EDGES = 14;
/** Each argument of each predicate takes one request. */
const MOST_COLUMNS = 100;
const LONGEST_LABEL = 22;
const [WIDTH, HEIGHT] = [560, 330];
const RADIUS = [205, 135];

const short = (text) => ([...text].length > LONGEST_LABEL ? `${[...text].slice(0, LONGEST_LABEL - 1).join("")}…` : text);

/** The edges for one argument of one predicate, best first. */
async function edgesAt(centre, { predicate, arity, column }, suffix, signal) {
  const known = Array.from({ length: arity }, (_, at) => (at === column ? centre : undefined));
  const { goal, bind } = atomQuestion(predicate, known);
  const { answers } = await request("goals", { goal: goal + suffix, bind, top: MOST_EDGES + 1 }, signal);
  return answers.map((answer) => {
    const terms = known.map((term, at) => term ?? answer[`A${at}`]);
    const others = terms.filter((_, at) => at !== column);
    return { name: quoted(predicate), value: answer.W, others, isIncoming: column > 0, question: atomQuestion(predicate, terms) };
  });
}

async function proximities(centre, suffix, signal) {
  const goal = `(A == B)${suffix}, A \\= B`;
  const { answers } = await request("goals", { goal, bind: { A: centre }, top: MOST_EDGES + 1 }, signal);
  return answers.map(({ B, W }) => ({ name: "~", value: W, others: [B], isClose: true, question: { goal, bind: { A: centre, B } } }));
}

function spoke({ name, value, others, isIncoming, isClose, question }, turn, page) {
  const [dx, dy] = [Math.sin(2 * Math.PI * turn), -Math.cos(2 * Math.PI * turn)];
  const at = (share) => ({ x: WIDTH / 2 + RADIUS[0] * dx * share, y: HEIGHT / 2 + RADIUS[1] * dy * share });
  const [from, to] = isIncoming ? [at(0.95), at(0.14)] : [at(0.1), at(0.95)];
  const [label, end] = [value ? `${name} ${valueText(value)}` : name, others.map(termText).join(", ")];
  const { x, y } = at(1);
  const next = others.find(isConstant);
  return [
    svg("line", { x1: from.x, y1: from.y, x2: to.x, y2: to.y, ...(isClose ? { class: "close" } : { "marker-end": "url(#arrow)" }) }),
    svg(
      "text",
      { ...at(0.62), class: "quiet", "text-anchor": "middle", ...asButton(`why ${label} ${end}`, () => page.prove(question)) },
      short(label),
      svg("title", {}, label),
    ),
    end &&
      svg(
        "g",
        next === undefined ? {} : asButton(end, () => page.draw(next)),
        svg("title", {}, end),
        svg("circle", { cx: x, cy: y, r: 5 }),
        svg("text", { x, y: y + (dy > 0.01 ? 18 : -10), "text-anchor": "middle" }, short(end)),
      ),
  ];
}

/** Gives the function that draws the neighbourhood of a constant. */
export function neighbourhoodOf(centre, page) {
  return async (signal) => {
    const suffix = page.parts.length ? "#W" : "";
    const columns = page.predicates
      .filter(({ count }) => count > 0)
      .flatMap(({ predicate, arity }) => Array.from({ length: arity }, (_, column) => ({ predicate, arity, column })));
    const lists = await Promise.all([
      proximities(centre, suffix, signal),
      ...columns.slice(0, MOST_COLUMNS).map((column) => edgesAt(centre, column, suffix, signal)),
    ]);
    // The lists take turns, so that one large predicate does not crowd out the others.
    const ranked = lists.flatMap((list, source) => list.map((edge, rank) => ({ edge, rank, source })));
    const kept = ranked.toSorted((a, b) => a.rank - b.rank).slice(0, MOST_EDGES);
    const edges = kept.toSorted((a, b) => a.source - b.source).map(({ edge }) => edge);
    if (!edges.length) return html("p", {}, `No atom of the model has ${termText(centre)} as an argument.`);
    const arrow = { id: "arrow", viewBox: "0 0 8 8", refX: 7, refY: 4, markerWidth: 7, markerHeight: 7, orient: "auto" };
    const isPartial = ranked.length > MOST_EDGES || columns.length > MOST_COLUMNS;
    return [
      svg(
        "svg",
        { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "group", "aria-label": `the neighbourhood of ${termText(centre)}` },
        svg("marker", arrow, svg("path", { d: "M0 0L8 4L0 8z" })),
        edges.map((edge, at) => spoke(edge, at / edges.length, page)),
        svg("circle", { cx: WIDTH / 2, cy: HEIGHT / 2, r: 8 }),
        svg("text", { x: WIDTH / 2, y: HEIGHT / 2 + 22, "text-anchor": "middle", "font-weight": "bold" }, short(termText(centre))),
      ),
      html("p", { class: "quiet" }, `${isPartial ? "Only the best are drawn. " : ""}Dashed lines are proximities.`),
    ];
  };
}
