// Plots values of two parts against each other. The best values of one atom are joined, since each is a trade-off.

import { asButton, svg } from "./elements.js";

const [WIDTH, HEIGHT] = [460, 240];
const MARGIN = { left: 58, right: 20, top: 12, bottom: 38 };
const TICKS = 4;

/** Round marks that enclose the numbers, and the position of a number between `from` and `to`. */
function axis(numbers, from, to) {
  const [least, most] = [Math.min(...numbers), Math.max(...numbers)];
  const rough = (most - least || Math.abs(most) || 1) / TICKS;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((factor) => factor * unit >= rough);
  const first = Math.floor(least / step);
  const count = Math.max(Math.ceil(most / step) - first, 1);
  return {
    marks: Array.from({ length: count + 1 }, (_, at) => Number(((first + at) * step).toPrecision(12))),
    place: (number) => from + ((number / step - first) / count) * (to - from),
  };
}

/** Each point has its two `numbers`, the `group` whose trade-off it is, a `label`, and what to do to `choose` it. */
export function plot(points, parts) {
  const [left, right, top, bottom] = [MARGIN.left, WIDTH - MARGIN.right, MARGIN.top, HEIGHT - MARGIN.bottom];
  const x = axis(points.map((point) => point.numbers[0]), left, right);
  const y = axis(points.map((point) => point.numbers[1]), bottom, top);
  const place = ({ numbers }) => [x.place(numbers[0]), y.place(numbers[1])];
  const text = (attributes, words) => svg("text", { class: "quiet", "text-anchor": "middle", ...attributes }, String(words));
  const fronts = [...new Set(points.map((point) => point.group))].map((group) =>
    points.filter((point) => point.group === group).map(place).toSorted((a, b) => a[0] - b[0]),
  );
  return svg(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "group", "aria-label": `${parts[1]} against ${parts[0]}` },
    x.marks.map((mark) => [
      svg("line", { class: "grid", x1: x.place(mark), x2: x.place(mark), y1: top, y2: bottom }),
      text({ x: x.place(mark), y: bottom + 15 }, mark),
    ]),
    y.marks.map((mark) => [
      svg("line", { class: "grid", x1: left, x2: right, y1: y.place(mark), y2: y.place(mark) }),
      text({ x: left - 6, y: y.place(mark) + 4, "text-anchor": "end" }, mark),
    ]),
    text({ x: (left + right) / 2, y: HEIGHT - 5 }, parts[0]),
    text({ transform: `translate(12 ${(top + bottom) / 2}) rotate(-90)` }, parts[1]),
    fronts.map((front) => svg("polyline", { points: front.join(" ") })),
    points.map((point) => {
      const [cx, cy] = place(point);
      return svg("circle", { cx, cy, r: 4.5, ...asButton(point.label, point.choose) }, svg("title", {}, point.label));
    }),
  );
}
