//! Errors that show the file, the line, the cause and the likely fix.

use std::cmp::Reverse;
use std::fmt;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use annotate_snippets::{AnnotationKind, Element, Group, Level, Origin, Renderer, Snippet};
use fmuloop_standard::xml;
pub use fmuloop_standard::xml::Document;

/// The most problems that one error shows.
const MAX_PROBLEMS: usize = 100;
/// Some tools write a whole file on one line, which is then named but not shown.
const MAX_EXCERPT_BYTES: usize = 10_000;
/// Comparing two names costs the product of their lengths, so these bound a suggestion's work.
const MAX_COMPARED_NAMES: usize = 1000;
const MAX_COMPARED_BYTES: usize = 250;

/// The result of anything in this crate that can fail.
pub type Result<T = ()> = std::result::Result<T, Error>;

/// Who is to blame for an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file, name or value was wrong.
    Input,
    /// The simulation failed.
    Simulation,
}

/// One or more problems, which print the way a compiler's do.
#[derive(Clone)]
pub struct Error(Box<Report>);

/// Behind a box, so that a `Result` fits a register.
#[derive(Clone)]
struct Report {
    kind: ErrorKind,
    problems: Vec<Problem>,
    /// What a program's own code has failed with.
    source: Option<Arc<dyn std::error::Error + Send + Sync>>,
}

#[derive(Clone)]
struct Problem {
    message: String,
    place: Option<Place>,
    help: Option<String>,
    notes: Vec<String>,
}

/// Holds only the span's own lines, so that its cost does not grow with the file.
fn excerpt<'a>(document: &'a Document, span: &Range<usize>) -> Element<'a> {
    let (text, starts) = (&document.text, document.line_starts());
    let boundary =
        |at: usize| (0..=at.min(text.len())).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0);
    let (start, end) = (boundary(span.start), boundary(span.end));
    let line = |at| starts.partition_point(|&start| start <= at);
    let (from, to) = (starts[line(start) - 1], *starts.get(line(end)).unwrap_or(&text.len()));
    if to - from > MAX_EXCERPT_BYTES {
        let column = text[from..start].chars().count() + 1;
        return Origin::path(&document.name).line(line(start)).char_column(column).into();
    }
    Snippet::source(&text[from..to])
        .line_start(line(start))
        .path(&document.name)
        .annotation(AnnotationKind::Primary.span(start - from..end - from))
        .into()
}

#[derive(Clone, Debug)]
pub enum Place {
    /// A file, a line of one, or a flag.
    Named(String),
    Span(Arc<Document>, Range<usize>),
}

impl Place {
    /// A file that has no lines has everything on line 0.
    pub fn line(path: &Path, line: u64) -> Self {
        if line == 0 { path.into() } else { Self::Named(format!("{}:{line}", path.display())) }
    }
}

/// The file and the line.
impl fmt::Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Named(name) => formatter.write_str(name),
            Self::Span(document, span) => {
                let line = document.line_starts().partition_point(|&start| start <= span.start);
                write!(formatter, "{}:{line}", document.name)
            }
        }
    }
}

impl From<&Path> for Place {
    fn from(path: &Path) -> Self {
        Self::Named(path.display().to_string())
    }
}

impl From<xml::Span> for Place {
    fn from((document, bytes): xml::Span) -> Self {
        Self::Span(document, bytes)
    }
}

#[doc(hidden)]
impl From<xml::Error> for Error {
    fn from(error: xml::Error) -> Self {
        Self::input(error.message).at(error.span.map(Place::from))
    }
}

impl Error {
    /// Whether the input was wrong or the simulation failed.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }
}

/// For the packages of fmuloop, and no part of its interface.
#[doc(hidden)]
impl Error {
    pub fn input(message: impl fmt::Display) -> Self {
        let problem =
            Problem { message: message.to_string(), place: None, help: None, notes: Vec::new() };
        Self(Box::new(Report { kind: ErrorKind::Input, problems: vec![problem], source: None }))
    }

    pub fn simulation(message: impl fmt::Display) -> Self {
        Self::input(message).of_kind(ErrorKind::Simulation)
    }

    /// `action` is a verb, as in "cannot read".
    pub fn file(action: &str, path: &Path, cause: impl fmt::Display) -> Self {
        Self::input(format!("cannot {action} {}: {cause}", path.display()))
    }

    pub fn of_kind(mut self, kind: ErrorKind) -> Self {
        self.0.kind = kind;
        self
    }

    pub fn caused_by(mut self, source: Box<dyn std::error::Error + Send + Sync>) -> Self {
        self.0.source = Some(source.into());
        self
    }

    /// Gives a place to the problems that have none.
    pub fn at(mut self, place: impl Into<Option<Place>>) -> Self {
        let place = place.into();
        for problem in self.0.problems.iter_mut().filter(|problem| problem.place.is_none()) {
            problem.place.clone_from(&place);
        }
        self
    }

    pub fn context(mut self, context: impl fmt::Display) -> Self {
        self.0
            .problems
            .iter_mut()
            .for_each(|problem| problem.message = format!("{context}: {}", problem.message));
        self
    }

    pub fn help(mut self, help: impl fmt::Display) -> Self {
        self.0.problems.iter_mut().for_each(|problem| problem.help = Some(help.to_string()));
        self
    }

    /// Adds a line below each problem, such as how its file came to be read.
    pub fn note(mut self, note: impl fmt::Display) -> Self {
        self.0.problems.iter_mut().for_each(|problem| problem.notes.push(note.to_string()));
        self
    }

    /// Suggests the candidate nearest to a misspelt name, or lists them if they are few.
    pub fn suggest<S: AsRef<str>>(
        self,
        name: &str,
        candidates: impl IntoIterator<Item = S>,
    ) -> Self {
        let candidates: Vec<S> = candidates.into_iter().collect();
        let names = || candidates.iter().map(S::as_ref);
        match nearest(name, names()) {
            Some(name) => self.help(format!("did you mean `{name}`?")),
            None if (1..=12).contains(&candidates.len()) && name.len() <= MAX_COMPARED_BYTES => {
                self.help(format!("the choices are {}", quoted_list(names())))
            }
            None => self,
        }
    }

    /// Logs the problems as warnings instead.
    pub fn warn(&self) {
        for problem in &self.0.problems {
            crate::warning!("{}", problem.render(Level::WARNING.no_name()));
        }
    }
}

/// How many bytes two names have in common at their beginnings and at their ends.
fn shared_ends(a: &str, b: &str) -> usize {
    let is_same = |(a, b): &(u8, u8)| a == b;
    a.bytes().zip(b.bytes()).take_while(is_same).count()
        + a.bytes().rev().zip(b.bytes().rev()).take_while(is_same).count()
}

/// The candidate that a misspelt name most likely means, if any is like it.
pub fn nearest<'a>(name: &str, candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let wanted = name.to_lowercase();
    let likeness = |candidate: &str| {
        let candidate = candidate.to_lowercase();
        let is_part = wanted.len() > 2 && candidate.contains(&wanted);
        strsim::normalized_damerau_levenshtein(&wanted, &candidate).max(if is_part {
            0.6
        } else {
            0.0
        })
    };
    let mut compared = Vec::from_iter(
        candidates.filter(|other| other.len().max(name.len()) <= MAX_COMPARED_BYTES),
    );
    if compared.len() > MAX_COMPARED_NAMES {
        compared.sort_by_cached_key(|other| Reverse(shared_ends(name, other)));
        compared.truncate(MAX_COMPARED_NAMES);
    }
    let scored = compared.into_iter().rev().map(|name| (likeness(name), name));
    scored.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|best| best.0 >= 0.55).map(|best| best.1)
}

impl Problem {
    fn render(&self, level: Level) -> String {
        let title = match &self.place {
            Some(Place::Named(name)) => format!("{name}: {}", self.message),
            _ => self.message.clone(),
        };
        let mut group = Group::with_title(level.primary_title(title));
        if let Some(Place::Span(document, span)) = &self.place {
            group = group.element(excerpt(document, span));
        }
        group = group.elements(self.notes.iter().map(|note| Level::NOTE.message(note)));
        Renderer::plain()
            .render(&[group.elements(self.help.iter().map(|help| Level::HELP.message(help)))])
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The caller puts its own label before the first, as it would for any other error.
        for (index, problem) in self.0.problems.iter().enumerate() {
            match index {
                0 => write!(formatter, "{}", problem.render(Level::ERROR.no_name()))?,
                _ => write!(formatter, "\n\n{}", problem.render(Level::ERROR))?,
            }
        }
        Ok(())
    }
}

/// Readable, since this is what `unwrap` and `main` print.
impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source.as_deref().map(|source| source as _)
    }
}

/// Gathers errors, so that one attempt reports them all.
#[derive(Default)]
pub struct Problems(Vec<Problem>);

impl Problems {
    pub fn add(&mut self, error: Error) {
        let room = (MAX_PROBLEMS + 1).saturating_sub(self.0.len());
        self.0.extend(error.0.problems.into_iter().take(room));
    }

    /// Whether there are more than will be shown, so that a reader may stop.
    pub fn is_full(&self) -> bool {
        self.0.len() > MAX_PROBLEMS
    }

    pub fn keep<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|error| self.add(error)).ok()
    }

    pub fn finish(self) -> Result {
        if self.0.is_empty() { Ok(()) } else { Err(self.into_error()) }
    }

    /// All the problems, with one after which nothing more can be checked.
    pub fn and(mut self, last: Error) -> Error {
        self.add(last);
        self.into_error()
    }

    fn into_error(mut self) -> Error {
        if self.is_full() {
            self.0.truncate(MAX_PROBLEMS);
            self.add(Error::input(format!("there are more problems than these {MAX_PROBLEMS}")));
        }
        // Those of included files have notes, and come first: the others may follow from them.
        self.0.sort_by_key(|problem| match &problem.place {
            Some(Place::Span(_, span)) => (Reverse(problem.notes.len()), span.start),
            _ => (Reverse(problem.notes.len()), usize::MAX),
        });
        Error(Box::new(Report { kind: ErrorKind::Input, problems: self.0, source: None }))
    }
}

pub fn quoted_list(names: impl IntoIterator<Item = impl fmt::Display>) -> String {
    names.into_iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ")
}

/// Returns an input error with a formatted message unless the condition holds.
#[macro_export]
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        if let false = $condition {
            return Err($crate::error::Error::input(format_args!($($message)+)));
        }
    };
}
pub use require;
