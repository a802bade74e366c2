//! From the text's tree to the graph: names are looked up, types are checked, and `if` and `when`
//! become ordinary equations. What is discontinuous becomes a switch, which changes only at events.

mod equations;
mod expressions;
mod functions;
mod variables;

use std::collections::{HashMap, HashSet};

use fmuloop_fmu::internal::program::{Program, SwitchKind, Type};

use super::graph::{Graph, Id, Level};
use super::syntax::{Checked, Model, Prefix, Span};
use crate::error::Document;

const MAX_QUOTED_CHARACTERS: usize = 80;

/// A model whose equations are not yet sorted. Variable number `n` is the graph's node `n`.
pub struct Flat {
    pub graph: Graph,
    pub variables: Vec<Variable>,
    /// Those that give parameters their values from others.
    pub bindings: Vec<Balance>,
    pub equations: Vec<Balance>,
    pub initial_equations: Vec<Balance>,
    /// The results of `sample`, `edge` and `change`.
    pub pulses: HashSet<Id>,
    /// With all that needs no sorting.
    pub program: Program,
    /// For each of the program's sources.
    pub spans: Vec<Span>,
}

#[derive(Clone)]
pub struct Variable {
    pub name: String,
    pub span: Span,
    pub description: String,
    pub prefix: Prefix,
    pub ty: Type,
    pub unit: Option<String>,
    pub display_unit: Option<String>,
    pub is_relative: bool,
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub nominal: Option<f64>,
    /// For a parameter or an input, its value.
    pub start: Id,
    pub has_start: bool,
    pub is_fixed: bool,
    /// A parameter that the importer cannot set.
    pub is_calculated: bool,
    /// Its derivative, which makes it a state.
    pub rate: Option<Id>,
    pub pre: Option<Id>,
}

/// `left = right`.
#[derive(Clone, Copy)]
pub struct Balance {
    pub left: Id,
    pub right: Id,
    /// What stands on the right during initialisation, where a `when` does not fire.
    pub initial_right: Id,
    pub form: Solvable,
    pub source: u32,
}

/// What an equation can be solved for.
#[derive(Clone, Copy, PartialEq)]
pub enum Solvable {
    AnyReal,
    /// Between Integers or Booleans.
    EitherSide,
    /// In a `when`.
    Left,
}

#[derive(Clone, Copy)]
struct Typed {
    id: Id,
    ty: Type,
}

#[derive(Clone, Copy)]
enum Symbol {
    Variable(usize),
    /// With its value, once that is known.
    Constant(usize, Option<Typed>),
}

/// Where an expression stands.
#[derive(Clone, Copy, PartialEq)]
enum Setting {
    Equation,
    NoEvent,
    /// In the body of a `when`.
    AtEvent,
    /// In an initial equation or a declaration.
    AtStart,
}

struct Lowering<'a> {
    document: &'a Document,
    model: &'a Model,
    flat: Flat,
    symbols: HashMap<&'a str, Symbol>,
    switches: HashMap<(SwitchKind, Id), Id>,
    setting: Setting,
    /// In the condition of a `when`, the variables that it assigns. There they mean their `pre`.
    frozen: HashSet<&'a str>,
    depth: usize,
}

pub fn lower(document: &Document, model: &Model) -> Checked<Flat> {
    let flat = Flat {
        graph: Graph::default(),
        variables: Vec::new(),
        bindings: Vec::new(),
        equations: Vec::new(),
        initial_equations: Vec::new(),
        pulses: HashSet::new(),
        program: Program::default(),
        spans: Vec::new(),
    };
    let (symbols, switches, frozen) = Default::default();
    let mut lowering = Lowering {
        document,
        model,
        flat,
        symbols,
        switches,
        setting: Setting::AtStart,
        frozen,
        depth: 0,
    };
    lowering.declare()?;
    lowering.sections()?;
    Ok(lowering.flat)
}

impl Lowering<'_> {
    /// Makes this text the source of the nodes that follow.
    fn quote(&mut self, span: &Span) -> u32 {
        let words = self.document.text[span.clone()].split_whitespace().take(MAX_QUOTED_CHARACTERS);
        let mut text = Vec::from_iter(words).join(" ");
        if let Some((cut, _)) = text.char_indices().nth(MAX_QUOTED_CHARACTERS) {
            text.replace_range(cut.., "…");
        }
        // Without its folder, so that the same model always gives the same FMU.
        let file = self.document.name.rsplit(['/', '\\']).next().unwrap_or_default();
        let line = self.document.line_starts().partition_point(|&start| start <= span.start);
        self.flat.program.sources.push(format!("`{text}` ({file}:{line})"));
        self.flat.spans.push(span.clone());
        self.flat.graph.source = self.flat.spans.len() as u32 - 1;
        self.flat.graph.source
    }

    fn within<T>(&mut self, setting: Setting, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.setting, setting);
        let result = work(self);
        self.setting = outer;
        result
    }

    /// What a name may stand for, by the imports.
    fn full_names(&self, name: &str) -> Vec<String> {
        let (head, tail) = name.split_at(name.find('.').unwrap_or(name.len()));
        let imported = self.model.imports.iter().filter_map(|(short, full)| match short.as_str() {
            "*" => Some(format!("{}.{name}", full.text)),
            _ => (short == head).then(|| format!("{}{tail}", full.text)),
        });
        imported.chain([name.to_owned()]).collect()
    }

    fn level(&self, id: Id) -> Level {
        self.flat.graph[id].level
    }
}

impl Flat {
    /// An unknown as the user would write it.
    pub fn name_of(&self, id: Id) -> String {
        let named = |variable: &Variable| match Some(id) {
            id if id == variable.rate => Some(format!("der({})", variable.name)),
            id if id == variable.pre => Some(format!("pre({})", variable.name)),
            _ => None,
        };
        match self.variables.get(id as usize) {
            Some(variable) => variable.name.clone(),
            None => self.variables.iter().find_map(named).unwrap_or_default(),
        }
    }
}
