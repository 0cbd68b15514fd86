"""Proofs, as data, as text and as a picture."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import Any

from ._results import escape

# A picture has at most so many boxes, each with at most so many characters on a line.
MOST_BOXES = 200
MOST_CHARACTERS = 90
# The measures of the picture, in pixels.
CHARACTER, BOX, ROW, INDENT, MARGIN = 7.3, 36, 46, 28, 8


@dataclass(frozen=True)
class Step:
    """One conclusion in a proof."""

    conclusion: str
    value: tuple[float, ...]
    reason: dict[str, Any]
    """Its `"kind"` is `"fact"`, `"asserted"`, `"clause"`, `"proximity"` or `"constraint"`."""
    premises: tuple[int, ...]
    """Positions in `Explanation.steps`."""
    weakest: tuple[int, ...]
    """Those of the premises, counted from 0, that set some part of the value."""

    def _claim(self) -> str:
        parts = ",".join(f"{part:.12g}" for part in self.value)
        if not parts or self.reason["kind"] == "constraint":
            return self.conclusion
        return f"{self.conclusion}#{parts if len(self.value) == 1 else f'({parts})'}"

    def _why(self) -> str:
        match self.reason:
            case {"kind": "fact", "file": file, "line": line}:
                return f"fact at {file}:{line}"
            case {"kind": "clause", "text": text}:
                return f"by {text}"
            case {"kind": "proximity", "links": links}:
                return "by proximity " + ", ".join(f"{a} ~ {b}" for a, b, _ in links)
            case {"kind": "constraint"}:
                return "holds"
        return str(self.reason["kind"])


class Explanation:
    """Why an atom holds with each of its best values, or why not. It is true if there is a proof."""

    def __init__(self, data: str, text: str, dot: str) -> None:
        fields = json.loads(data)
        self.atom: str = fields["atom"]
        self.steps = [
            Step(
                it["conclusion"],
                tuple(it["value"]),
                it["reason"],
                tuple(it["premises"]),
                tuple(it["weakest"]),
            )
            for it in fields["steps"]
        ]
        self.proofs: list[int] = fields["proofs"]
        """For each value, best first, the position of its last step."""
        self.failures: list[str] = fields["failures"]
        """If the atom does not hold or misses its threshold, a sentence for each reason."""
        self._text = text.rstrip("\n")
        self._dot = dot

    def __bool__(self) -> bool:
        return not self.failures

    def __repr__(self) -> str:
        return self._text

    def to_dot(self) -> str:
        """The proofs as a graph for Graphviz."""
        return self._dot

    def _boxes(self) -> list[tuple[str, str, int, int | None, bool]]:
        """The two lines of each box, its depth, its parent, and whether it sets that one's value."""
        boxes: list[tuple[str, str, int, int | None, bool]] = []
        pending: list[tuple[int, int, int | None, bool]]
        pending, seen = [(root, 0, None, False) for root in reversed(self.proofs)], set()
        while pending and len(boxes) < MOST_BOXES:
            number, depth, parent, is_weakest = pending.pop()
            step = self.steps[number]
            is_repeated = number in seen and bool(step.premises)
            why = "as above" if is_repeated else step._why()
            boxes.append((step._claim(), why, depth, parent, is_weakest))
            seen.add(number)
            for at, premise in reversed(list(enumerate(() if is_repeated else step.premises))):
                pending.append((premise, depth + 1, len(boxes) - 1, at in step.weakest))
        notes = (["…and more; print the proof to see it all"] if pending else []) + self.failures
        return boxes + [(note.strip(), "", 0, None, False) for note in notes]

    def _repr_svg_(self) -> str:
        boxes, shapes, right = self._boxes(), [], 0.0
        for row, (claim, why, depth, parent, is_weakest) in enumerate(boxes):
            lines = [
                it if len(it) <= MOST_CHARACTERS or not why else it[: MOST_CHARACTERS - 1] + "…"
                for it in (claim, why)
            ]
            x, y = MARGIN + depth * INDENT, MARGIN + row * ROW
            width = max(map(len, lines)) * CHARACTER + 2 * MARGIN
            right = max(right, x + width)
            stroke = 'stroke="#b45309" stroke-width="2"' if is_weakest else 'stroke="#64748b"'
            if parent is not None:
                start = f"{x - INDENT / 2} {MARGIN + parent * ROW + BOX}"
                shapes.append(f'<path d="M{start}V{y + BOX / 2}H{x}" fill="none" {stroke}/>')
            shapes.append(
                f'<rect x="{x}" y="{y}" width="{width:.0f}" height="{BOX}" rx="5" fill="#f8fafc" '
                f'{stroke}/><text x="{x + MARGIN}" y="{y + 15}" fill="#0f172a" font-weight="bold">'
                f'{escape(lines[0])}</text><text x="{x + MARGIN}" y="{y + 29}" fill="#475569">'
                f"{escape(lines[1])}</text>"
            )
        size = f'width="{right + MARGIN:.0f}" height="{len(boxes) * ROW + MARGIN}"'
        style = 'font-family="monospace" font-size="12"'
        return f'<svg xmlns="http://www.w3.org/2000/svg" {size} {style}>{"".join(shapes)}</svg>'
