//! Errors that show the file, the line, the cause and the likely fix.

use std::fmt;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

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
pub struct Error {
    kind: ErrorKind,
    problems: Vec<Problem>,
}

#[derive(Clone)]
struct Problem {
    message: String,
    place: Option<Place>,
    help: Option<String>,
}

/// A file's name and text.
#[derive(Debug)]
pub(crate) struct Document {
    pub name: String,
    pub text: String,
}

#[derive(Clone, Debug)]
pub(crate) enum Place {
    /// A file, a line of one, or a flag.
    Named(String),
    Span(Arc<Document>, Range<usize>),
}

impl From<&Path> for Place {
    fn from(path: &Path) -> Self {
        Self::Named(path.display().to_string())
    }
}

impl Error {
    /// Whether the input was wrong or the simulation failed.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn input(message: impl fmt::Display) -> Self {
        let problem = Problem { message: message.to_string(), place: None, help: None };
        Self { kind: ErrorKind::Input, problems: vec![problem] }
    }

    pub(crate) fn simulation(message: impl fmt::Display) -> Self {
        Self::input(message).of_kind(ErrorKind::Simulation)
    }

    /// `action` is a verb, as in "cannot read".
    pub(crate) fn file(action: &str, path: &Path, cause: impl fmt::Display) -> Self {
        Self::input(format!("cannot {action} {}: {cause}", path.display()))
    }

    pub(crate) fn of_kind(self, kind: ErrorKind) -> Self {
        Self { kind, ..self }
    }

    /// Gives a place to the problems that have none.
    pub(crate) fn at(mut self, place: impl Into<Option<Place>>) -> Self {
        let place = place.into();
        for problem in self.problems.iter_mut().filter(|problem| problem.place.is_none()) {
            problem.place.clone_from(&place);
        }
        self
    }

    pub(crate) fn context(mut self, context: impl fmt::Display) -> Self {
        self.problems
            .iter_mut()
            .for_each(|problem| problem.message = format!("{context}: {}", problem.message));
        self
    }

    pub(crate) fn help(mut self, help: impl fmt::Display) -> Self {
        self.problems.iter_mut().for_each(|problem| problem.help = Some(help.to_string()));
        self
    }

    /// Suggests the candidate nearest to a misspelt name, or lists them if they are few.
    pub(crate) fn suggest<S: AsRef<str>>(
        self,
        name: &str,
        candidates: impl IntoIterator<Item = S>,
    ) -> Self {
        let candidates: Vec<S> = candidates.into_iter().collect();
        let names = || candidates.iter().map(S::as_ref);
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
        let nearest =
            names().rev().map(|name| (likeness(name), name)).max_by(|a, b| a.0.total_cmp(&b.0));
        match nearest {
            Some((likeness, name)) if likeness >= 0.55 => {
                self.help(format!("did you mean `{name}`?"))
            }
            Some(_) if candidates.len() <= 12 => {
                self.help(format!("the choices are {}", quoted_list(names())))
            }
            _ => self,
        }
    }

    /// Logs the problems as warnings instead.
    pub(crate) fn warn(&self) {
        for problem in &self.problems {
            log::warn!("{}", problem.render(Level::WARNING.no_name()));
        }
    }
}

impl Problem {
    fn render(&self, level: Level) -> String {
        let title = match &self.place {
            Some(Place::Named(name)) => format!("{name}: {}", self.message),
            _ => self.message.clone(),
        };
        let mut group = Group::with_title(level.primary_title(title));
        if let Some(Place::Span(document, span)) = &self.place {
            let text = &document.text;
            let boundary = |at: usize| {
                (0..=at.min(text.len())).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0)
            };
            let mark = AnnotationKind::Primary.span(boundary(span.start)..boundary(span.end));
            group = group.element(Snippet::source(text).path(&document.name).annotation(mark));
        }
        Renderer::plain()
            .render(&[group.elements(self.help.iter().map(|help| Level::HELP.message(help)))])
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The caller puts its own label before the first, as it would for any other error.
        for (index, problem) in self.problems.iter().enumerate() {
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

impl std::error::Error for Error {}

/// Gathers errors, so that one attempt reports them all.
#[derive(Default)]
pub(crate) struct Problems(Vec<Problem>);

impl Problems {
    pub fn add(&mut self, error: Error) {
        self.0.extend(error.problems);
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
        self.0.sort_by_key(|problem| match &problem.place {
            Some(Place::Span(_, span)) => span.start,
            _ => usize::MAX,
        });
        Error { kind: ErrorKind::Input, problems: self.0 }
    }
}

pub(crate) fn quoted_list(names: impl IntoIterator<Item = impl fmt::Display>) -> String {
    names.into_iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ")
}

/// Returns an input error with a formatted message unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        if let false = $condition {
            return Err($crate::error::Error::input(format_args!($($message)+)));
        }
    };
}
pub(crate) use require;
