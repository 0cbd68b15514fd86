// Writes terms and values from their JSON in the language's syntax.

const ESCAPES = { "'": "\\'", "\\": "\\\\", "\n": "\\n", "\r": "\\r", "\t": "\\t" };

export const quoted = (name) =>
  /^[a-z][A-Za-z0-9_]*$/.test(name) ? name : `'${name.replace(/['\\\n\r\t]/g, (one) => ESCAPES[one])}'`;

export const applied = (name, texts) => quoted(name) + (texts.length ? `(${texts.join(",")})` : "");

export const isConstant = (term) => typeof term !== "object" || "rawJSON" in term;

export function termText(term) {
  if (typeof term === "string") return quoted(term);
  if (isConstant(term)) return term.rawJSON ?? String(term);
  if (Array.isArray(term)) return `[${term.map(termText).join(",")}]`;
  if (term.items) return `[${term.items.map(termText).join(",")}|${termText(term.tail)}]`;
  return term.unknown ?? applied(term.name, term.arguments.map(termText));
}

export const valueText = (parts) => (parts.length === 1 ? termText(parts[0]) : `(${parts.map(termText).join(",")})`);

export const valued = (text, parts) => (parts?.length ? `${text}#${valueText(parts)}` : text);

/** The question whether a predicate holds for these terms. They are bound, and never written into its text. */
export const atomQuestion = (predicate, terms) => ({
  goal: applied(predicate, terms.map((_, at) => `A${at}`)),
  bind: Object.fromEntries(terms.map((term, at) => [`A${at}`, term]).filter(([, term]) => term !== undefined)),
});

/** What a user means by a typed constant: a number, a text in quotes, or else the text as it is. */
export function typedConstant(text) {
  if (/^-?(0|[1-9]\d*)(\.\d+)?(e-?\d+)?$/.test(text)) return JSON.rawJSON?.(text) ?? Number(text);
  const unescaped = (pair) => Object.keys(ESCAPES).find((one) => ESCAPES[one] === pair) ?? pair;
  return /^'.*'$/.test(text) ? text.slice(1, -1).replace(/\\./g, unescaped) : text;
}
