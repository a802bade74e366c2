//! What becomes of an instance's messages.
//!
//! A warning is shown at once. An error waits for the end of its call: if that fails, it is the
//! cause, and otherwise it is shown too. The others are kept for a while, in case they explain a
//! failure.

use std::collections::VecDeque;
use std::sync::Arc;

use fmuloop_standard::Type;
use fmuloop_standard::description::ModelDescription;
use fmuloop_standard::fmi2::{OK, PENDING, Status, WARNING};
use indexmap::IndexMap;

use crate::Error;
use crate::archive::Fmu;

/// The `log` target of the messages that are shown only on request.
pub const VERBOSE_TARGET: &str = "fmu";

const MAX_HELD: usize = 20;
const MAX_RECENT: usize = 5;
/// Of messages that differ only in their numbers, this many are shown.
const MAX_VARIANTS: usize = 3;
const MAX_KINDS: usize = 100;

pub struct Messages {
    name: String,
    fmu: Option<Arc<Fmu>>,
    is_verbose: bool,
    held: VecDeque<String>,
    recent: VecDeque<String>,
    /// By their text without its numbers. The kinds beyond the limit share the empty text.
    kinds: IndexMap<String, Kind>,
}

#[derive(Default)]
struct Kind {
    shown: Vec<String>,
    folded: u64,
    last: String,
}

impl Messages {
    pub fn new(name: &str, fmu: Option<Arc<Fmu>>, is_verbose: bool) -> Self {
        let (held, recent, kinds) = Default::default();
        Self { name: name.to_owned(), fmu, is_verbose, held, recent, kinds }
    }

    /// Returns whether it is held until the end of the call.
    pub fn add(&mut self, status: Status, message: &str) -> bool {
        let message = self
            .fmu
            .as_ref()
            .map_or(message.to_owned(), |it| name_variables(message, &it.description));
        // An FMU's text must not steer the terminal.
        let message = message.replace(|c: char| c.is_control() && c != '\n', " ");
        match status {
            OK | PENDING => {
                if self.is_verbose {
                    log::info!(target: VERBOSE_TARGET, "{}: {message}", self.name);
                }
                self.remember(message);
            }
            WARNING => self.show(message),
            _ => {
                self.held.push_back(message);
                if self.held.len() > MAX_HELD {
                    // The first is often the cause and the last the verdict, so the middle goes.
                    self.held.remove(MAX_HELD / 2).into_iter().for_each(|spare| self.show(spare));
                }
                return true;
            }
        }
        false
    }

    pub fn show_errors(&mut self) {
        std::mem::take(&mut self.held).into_iter().for_each(|message| self.show(message));
    }

    pub fn last(&self) -> impl Iterator<Item = &str> {
        self.recent.iter().chain(&self.held).map(String::as_str)
    }

    pub fn explain(&mut self, function: &str) -> Error {
        let [causes, recent] =
            [&mut self.held, &mut self.recent].map(|it| Vec::from_iter(it.drain(..)).join("; "));
        let name = &self.name;
        let error = Error::simulation(match (causes.as_str(), recent.as_str()) {
            ("", "") => format!("`{name}`: {function} failed and gave no reason"),
            ("", _) => format!("`{name}`: {function} failed; its last messages: {recent}"),
            (_, "") => format!("`{name}`: {causes}"),
            _ => format!("`{name}`: {causes}; its messages before that: {recent}"),
        });
        match causes.is_empty() && !self.is_verbose {
            true => error.help("some FMUs explain themselves only with --log, or `log = true`"),
            false => error,
        }
    }

    /// Shows what is held, and how many repeats were folded.
    pub fn conclude(&mut self) {
        self.show_errors();
        for kind in self.kinds.values_mut().filter(|kind| kind.folded > 0) {
            let count = std::mem::take(&mut kind.folded);
            crate::warning!("{}: {count} more like it, the last being: {}", self.name, kind.last);
        }
    }

    fn show(&mut self, message: String) {
        let mut pattern = message.replace(|c: char| c.is_ascii_digit() || ".+-e".contains(c), "");
        if self.kinds.len() >= MAX_KINDS && !self.kinds.contains_key(&pattern) {
            pattern.clear();
        }
        let kind = self.kinds.entry(pattern).or_default();
        let is_new = kind.shown.len() < MAX_VARIANTS && !kind.shown.contains(&message);
        if is_new || self.is_verbose {
            crate::warning!("{}: {message}", self.name);
            kind.shown.extend(is_new.then(|| message.clone()));
        } else {
            kind.folded += 1;
            kind.last.clone_from(&message);
        }
        self.remember(message);
    }

    fn remember(&mut self, message: String) {
        self.recent.retain(|earlier| *earlier != message);
        if self.recent.len() == MAX_RECENT {
            self.recent.pop_front();
        }
        self.recent.push_back(message);
    }
}

/// In a message, `#r12#` stands for the Real with that value reference, and `##` for `#`. FMI 3
/// leaves out the letter.
fn name_variables(message: &str, description: &ModelDescription) -> String {
    const TYPES: [(&str, Type); 4] =
        [("r", Type::Real), ("i", Type::Integer), ("b", Type::Boolean), ("s", Type::String)];
    let meaning = |code: &str| {
        if let Ok(reference) = code.parse() {
            let mut declared = description.layout.declared.variables.iter().map(|it| &it.variable);
            return declared.find(|variable| variable.reference == reference);
        }
        let (letter, reference) = code.split_at_checked(1)?;
        let wanted = (TYPES.iter().find(|(known, _)| *known == letter)?.1, reference.parse().ok()?);
        description
            .variables
            .iter()
            .find(|variable| (variable.ty.base(), variable.reference) == wanted)
    };
    let (mut text, mut rest) = (String::new(), message);
    while let Some((before, after)) = rest.split_once('#') {
        let named = after
            .split_once('#')
            .and_then(|(code, tail)| Some((meaning(code)?.name.as_str(), tail)));
        let (word, tail) = named.unwrap_or(("#", after.strip_prefix('#').unwrap_or(after)));
        text.extend([before, word]);
        rest = tail;
    }
    text + rest
}
