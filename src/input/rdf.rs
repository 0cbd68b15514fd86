//! Reads N-Triples, N-Quads and Turtle. Each statement is a row.
//!
//! The parser gets one line at a time, so that a fact knows the line on which its statement ends. It is lenient about
//! the characters in an IRI, as large public dumps need, and leaves a relative one as it is written.

use super::LineReader;
use super::decode::TextStream;
use super::raw::RawCell;
use super::table::{TableReader, normalized};
use crate::error::{Diagnostic, Source};
use foldhash::HashMap;
use oxrdf::{BlankNode, GraphName, NamedOrBlankNode, Quad, Term};
use oxttl::nquads::LowLevelNQuadsParser;
use oxttl::turtle::LowLevelTurtleParser;
use oxttl::{NQuadsParser, TurtleParser, TurtleSyntaxError};
use std::sync::Arc;

/// The parts of a statement. Columns with other names get the first four, by position.
const PARTS: [&str; 6] = ["subject", "predicate", "object", "graph", "language", "datatype"];
const XSD: &str = "http://www.w3.org/2001/XMLSchema#";
const NUMERIC_TYPES: &str = "integer decimal double float long int short byte nonNegativeInteger positiveInteger \
    nonPositiveInteger negativeInteger unsignedLong unsignedInt unsignedShort unsignedByte";

enum Parser {
    Quads(LowLevelNQuadsParser),
    Turtle(LowLevelTurtleParser),
}

impl Parser {
    /// `None` is the end of the file.
    fn feed(&mut self, text: Option<&str>) {
        match (self, text) {
            (Self::Quads(parser), Some(text)) => parser.extend_from_slice(text.as_bytes()),
            (Self::Turtle(parser), Some(text)) => parser.extend_from_slice(text.as_bytes()),
            (Self::Quads(parser), None) => parser.end(),
            (Self::Turtle(parser), None) => parser.end(),
        }
    }

    fn next(&mut self) -> Option<Result<Quad, TurtleSyntaxError>> {
        match self {
            Self::Quads(parser) => parser.parse_next(),
            Self::Turtle(parser) => Some(parser.parse_next()?.map(|it| it.in_graph(GraphName::DefaultGraph))),
        }
    }
}

/// The names of blank nodes. The parser gives a random label to a node that has none, which would differ in each run.
struct BlankNodes {
    /// A node without a label is named after its file, so that those of two files do not meet.
    file: String,
    /// For each label that looks random, its number among the unlabelled, or `None` if it is written in the file.
    numbers: HashMap<String, Option<usize>>,
    unlabelled: usize,
}

impl BlankNodes {
    fn looks_random(label: &str) -> bool {
        label.len() > 16 && label.bytes().all(|byte| byte.is_ascii_hexdigit())
    }

    fn note_labels(&mut self, line: &str) {
        let labels =
            line.split("_:").skip(1).filter_map(|rest| rest.split(|it: char| !it.is_ascii_hexdigit()).next());
        self.numbers
            .extend(labels.filter(|label| Self::looks_random(label)).map(|label| (label.to_owned(), None)));
    }

    fn name(&mut self, node: &BlankNode) -> String {
        let label = node.as_str();
        let number = Self::looks_random(label).then(|| {
            *self.numbers.entry(label.to_owned()).or_insert_with(|| {
                self.unlabelled += 1;
                Some(self.unlabelled)
            })
        });
        number.flatten().map_or_else(|| format!("_:{label}"), |number| format!("_:{}#{number}", self.file))
    }
}

/// For each declared column, its position in [`PARTS`].
fn parts(reader: &TableReader) -> Result<Vec<usize>, Diagnostic> {
    let names: Vec<String> = reader.rows.shape.columns().map(|column| normalized(&column.name)).collect();
    let named = |name: &String| PARTS.iter().position(|part| part == name);
    let part = |(at, name): (usize, &String)| {
        let is_free = names.len() >= 3 && at < 4 && !names.iter().any(|other| named(other) == Some(at));
        named(name).or(is_free.then_some(at)).ok_or_else(|| {
            reader
                .request
                .error(format!("a statement has no part named {name}"))
                .hint(format!("it has: {}", PARTS.join(", ")))
        })
    };
    names.iter().enumerate().map(part).collect()
}

pub(super) fn read(reader: &mut TableReader, stream: TextStream, text: String) -> Result<(), Diagnostic> {
    let (parts, name) = (parts(reader)?, reader.request.name());
    let mut parser = match reader.request.has_extension("ttl") {
        true => Parser::Turtle(TurtleParser::new().lenient().low_level()),
        false => Parser::Quads(NQuadsParser::new().lenient().low_level()),
    };
    let file = std::path::Path::new(&name).file_name().unwrap_or_default().to_string_lossy().into_owned();
    let mut nodes = BlankNodes { file, numbers: HashMap::default(), unlabelled: 0 };
    let (mut lines, mut current) =
        (LineReader::resume(name.clone(), stream, text), Source::new(&name, String::new()));
    while reader.should_continue() {
        let line = lines.next().transpose()?;
        match &line {
            Some(line) => {
                nodes.note_labels(&line.text);
                [&*line.text, "\n"].into_iter().for_each(|text| parser.feed(Some(text)));
                current = Arc::clone(line);
            }
            None => parser.feed(None),
        }
        let here = |problem: String| Diagnostic::error(problem).at(current.place(0..current.text.len()));
        while let Some(quad) = parser.next() {
            let cells =
                cells(quad.map_err(|cause| here(format!("bad RDF: {}", cause.message())))?, &mut nodes);
            if let Err(bad) = reader.rows.push(current.line_of(0), |column| cells[parts[column]].clone()) {
                reader.bad_row(here(format!("{}: {}", PARTS[parts[bad.column]], bad.problem)).hint(bad.hint));
            }
        }
        if line.is_none() {
            break;
        }
    }
    reader.messages.extend(lines.take_notes());
    Ok(())
}

/// The cell for each of [`PARTS`]. A part that the statement lacks is an empty cell.
fn cells(quad: Quad, nodes: &mut BlankNodes) -> [RawCell<'static>; 6] {
    let (text, absent) = (|text: String| RawCell::text(text.into()), || RawCell::Untyped("".into()));
    let subject = match quad.subject {
        NamedOrBlankNode::NamedNode(iri) => iri.into_string(),
        NamedOrBlankNode::BlankNode(node) => nodes.name(&node),
    };
    let [object, language, datatype] = match quad.object {
        Term::NamedNode(iri) => [text(iri.into_string()), absent(), absent()],
        Term::BlankNode(node) => [text(nodes.name(&node)), absent(), absent()],
        Term::Literal(literal) => {
            let (value, datatype) = (literal.value(), literal.datatype().as_str());
            let is_number =
                datatype.strip_prefix(XSD).is_some_and(|name| NUMERIC_TYPES.split(' ').any(|it| it == name));
            [
                if is_number && !value.contains('\0') {
                    RawCell::Number(value.trim().to_owned().into())
                } else {
                    text(value.to_owned())
                },
                literal.language().map_or_else(absent, |tag| text(tag.to_lowercase())),
                text(datatype.to_owned()),
            ]
        }
    };
    let graph = match quad.graph_name {
        GraphName::NamedNode(iri) => text(iri.into_string()),
        GraphName::BlankNode(node) => text(nodes.name(&node)),
        GraphName::DefaultGraph => absent(),
    };
    [text(subject), text(quad.predicate.into_string()), object, graph, language, datatype]
}
