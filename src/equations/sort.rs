//! Puts equations in the order in which they can be solved, and solves those that can be rearranged.

use std::collections::HashSet;

use fmuloop_fmu::internal::program::{Operation, Type};
use fmuloop_master::plan::strongly_connected;

use super::graph::{Id, Level};
use super::lower::{Balance, Flat, Solvable};
use super::matching::Matching;
use super::syntax::{Checked, EXPORT_INSTEAD, Mistake, Prefix, Span, mistake};
use crate::error::quoted_list;

/// A loop's Jacobian is dense.
const MAX_LOOP: usize = 200;
const MAX_NODES: usize = 2_000_000;
/// The most unknowns or lines that a message lists.
const SHOWN: usize = 6;

pub enum Block {
    Assign {
        to: Id,
        value: Id,
        source: u32,
    },
    Loop {
        unknowns: Vec<Id>,
        residuals: Vec<Id>,
        jacobian: Vec<(usize, usize, Id)>,
        is_linear: bool,
        label: String,
    },
}

impl Block {
    pub fn results(&self) -> &[Id] {
        match self {
            Self::Assign { to, .. } => std::slice::from_ref(to),
            Self::Loop { unknowns, .. } => unknowns,
        }
    }

    pub fn expressions(&self) -> &[Id] {
        match self {
            Self::Assign { value, .. } => std::slice::from_ref(value),
            Self::Loop { residuals, .. } => residuals,
        }
    }
}

/// Equations, each with its unknown.
pub struct Problem {
    /// In the order of their declarations.
    unknowns: Vec<Id>,
    is_unknown: HashSet<Id>,
    /// Those that an equation between Reals may determine.
    reals: HashSet<Id>,
    equations: Vec<Balance>,
    matching: Matching,
}

impl Problem {
    /// Each unknown comes with whether an equation between Reals may determine it.
    pub fn new(unknowns: Vec<(Id, bool)>) -> Self {
        let reals = unknowns.iter().filter(|it| it.1).map(|it| it.0).collect();
        let unknowns = Vec::from_iter(unknowns.into_iter().map(|it| it.0));
        let is_unknown = unknowns.iter().copied().collect();
        Self { unknowns, is_unknown, reals, equations: Vec::new(), matching: Matching::default() }
    }

    /// Adds an equation if an unknown is left for it. Otherwise returns the sources of its rivals.
    pub fn offer(&mut self, flat: &Flat, equation: Balance) -> Result<(), Vec<u32>> {
        let Balance { left, right, form, .. } = equation;
        let mut candidates = match form {
            Solvable::Left => vec![left],
            Solvable::EitherSide => vec![left, right],
            Solvable::AnyReal => [flat.graph.leaves([left]), flat.graph.leaves([right])].concat(),
        };
        candidates.retain(|it| {
            if form == Solvable::AnyReal { &self.reals } else { &self.is_unknown }.contains(it)
        });
        let rivals = self.matching.add(candidates).map(|()| self.equations.push(equation));
        rivals.map_err(|rivals| {
            rivals.into_iter().map(|rival| self.equations[rival].source).collect()
        })
    }

    /// The first unknown without an equation.
    pub fn spare_unknown(&self) -> Option<Id> {
        self.unknowns.iter().copied().find(|it| !self.matching.equation_of.contains_key(it))
    }

    pub fn sort(&self, flat: &mut Flat) -> Checked<Vec<Block>> {
        let needs = |(index, equation): (usize, &Balance)| {
            let earlier = flat.graph.leaves([equation.left, equation.right]).into_iter();
            earlier
                .filter_map(|it| self.matching.equation_of.get(&it))
                .map(move |&earlier| (earlier, index))
        };
        let edges = Vec::from_iter(self.equations.iter().enumerate().flat_map(needs));
        let solve = |mut group: Vec<usize>| {
            group.sort_unstable();
            let equations = Vec::from_iter(group.iter().map(|&index| self.equations[index]));
            solve(
                flat,
                &equations,
                group.iter().map(|&index| self.matching.unknown_of[index]).collect(),
            )
        };
        strongly_connected(self.equations.len(), edges.into_iter()).into_iter().map(solve).collect()
    }
}

fn solve(flat: &mut Flat, equations: &[Balance], unknowns: Vec<Id>) -> Checked<Block> {
    let Balance { left, right, source, .. } = equations[0];
    let (span, graph) = (flat.spans[source as usize].clone(), &mut flat.graph);
    if let [to] = unknowns[..] {
        let other_side = [(left, right), (right, left)].into_iter().find(|(side, _)| *side == to);
        if let Some((_, value)) =
            other_side.filter(|&(_, value)| !graph.leaves([value]).contains(&to))
        {
            return Ok(Block::Assign { to, value, source });
        }
    }
    let names = |flat: &Flat| quoted_list(unknowns.iter().take(SHOWN).map(|&it| flat.name_of(it)));
    if equations.iter().any(|equation| equation.form != Solvable::AnyReal) {
        let is_parameter = flat.graph[unknowns[0]].level == Level::Parameter;
        let error = mistake(&span, format!("the value of {} depends on itself", names(flat)));
        return Err(if is_parameter {
            error
        } else {
            error.help("`pre(v)` is the value of `v` before the event")
        });
    }
    if unknowns.len() > MAX_LOOP {
        let message = format!(
            "{} equations have to be solved together, and the limit is {MAX_LOOP}",
            unknowns.len()
        );
        return Err(mistake(&span, message).help(EXPORT_INSTEAD));
    }

    let (graph, set) = (&mut flat.graph, HashSet::from_iter(unknowns.iter().copied()));
    let (mut residuals, mut jacobian) = (Vec::new(), Vec::new());
    for (row, equation) in equations.iter().enumerate() {
        graph.source = equation.source;
        let residual = graph.binary(equation.left, Operation::Subtract, equation.right);
        let present = graph.leaves([residual]);
        for (column, &unknown) in
            unknowns.iter().enumerate().filter(|(_, it)| present.binary_search(it).is_ok())
        {
            jacobian.push((row, column, graph.derivative(residual, unknown)));
            if graph.nodes.len() > MAX_NODES {
                return Err(mistake(
                    &span,
                    format!("solving these equations takes more than {MAX_NODES} operations"),
                ));
            }
        }
        residuals.push(residual);
    }
    let is_linear = residuals.iter().all(|&residual| graph.is_linear(residual, &set));
    if let ([to], [(.., slope)], true) = (&unknowns[..], &jacobian[..], is_linear) {
        if graph.value(*slope) == Some(0.0) {
            return Err(mistake(
                &span,
                format!("this is the equation for {}, which cancels out of it", names(flat)),
            ));
        }
        let rest = graph.at_zero(residuals[0], *to);
        let rest = graph.unary(Operation::Negate, rest);
        return Ok(Block::Assign {
            to: *to,
            value: graph.binary(rest, Operation::Divide, *slope),
            source,
        });
    }
    let sources =
        equations.iter().take(3).map(|it| flat.program.sources[it.source as usize].as_str());
    let more = if equations.len() > 3 { " and others" } else { "" };
    let label = format!("{} in {}{more}", names(flat), Vec::from_iter(sources).join(", "));
    Ok(Block::Loop { unknowns, residuals, jacobian, is_linear, label })
}

pub fn parameters(flat: &mut Flat) -> Checked<Vec<Block>> {
    let mut problem = Problem::new(flat.bindings.iter().map(|it| (it.left, false)).collect());
    flat.bindings
        .iter()
        .for_each(|&binding| problem.offer(flat, binding).expect("each has its own"));
    problem.sort(flat)
}

/// The equations that hold during the run. The states are known, and their derivatives are not.
pub fn running(flat: &mut Flat) -> Checked<Vec<Block>> {
    let assigned = HashSet::<Id>::from_iter(
        flat.equations.iter().filter(|it| it.form == Solvable::Left).map(|it| it.left),
    );
    let computed = flat
        .variables
        .iter()
        .zip(0..)
        .filter(|(it, _)| matches!(it.prefix, Prefix::Output | Prefix::None));
    let unknowns = computed
        .map(|(it, id)| (it.rate.unwrap_or(id), it.ty == Type::Real && !assigned.contains(&id)));
    let mut problem = Problem::new(unknowns.collect());
    let excess = Vec::from_iter(
        flat.equations.iter().filter_map(|&it| Some((it, problem.offer(flat, it).err()?))),
    );
    let spare = problem.spare_unknown();
    if let Some((equation, rivals)) = excess.first() {
        return Err(too_many(flat, equation, rivals, spare));
    }
    if let Some(spare) = spare {
        let counts = format!(
            "the model has {} unknowns and {} equations",
            problem.unknowns.len(),
            flat.equations.len()
        );
        let error = mistake(
            &declared_at(flat, spare),
            format!("no equation is left for `{}`", flat.name_of(spare)),
        );
        return Err(error
            .help(format!("{counts}; add one, or declare a variable as `input` or `parameter`")));
    }
    let blocks = problem.sort(flat)?;
    for block in &blocks {
        let moves = block.expressions().iter().any(|&it| flat.graph[it].level == Level::Continuous);
        let is_held =
            |id: &&Id| flat.graph[**id].level < Level::Continuous && !assigned.contains(id);
        if let Some(&held) = block.results().iter().find(is_held).filter(|_| moves) {
            let equation = problem.equations[problem.matching.equation_of[&held]];
            let message = format!(
                "`{}` changes only at events, but this may change at any time",
                flat.name_of(held)
            );
            return Err(mistake(&flat.spans[equation.source as usize], message)
                .help("use a `when`, or a relation without `noEvent`"));
        }
    }
    Ok(blocks)
}

pub fn declared_at(flat: &Flat, unknown: Id) -> Span {
    let owner = flat.variables.iter().find(|it| [it.rate, it.pre].contains(&Some(unknown)));
    flat.variables.get(unknown as usize).or(owner).map(|it| it.span.clone()).unwrap_or_default()
}

/// The equations that already determine all that another one holds.
pub fn name_rivals(flat: &Flat, rivals: &[u32]) -> String {
    let sources = rivals.iter().take(3).map(|&it| flat.program.sources[it as usize].as_str());
    match rivals {
        [] => "it holds no variable that it could be solved for".to_owned(),
        _ => format!("its variables are determined by {}", Vec::from_iter(sources).join(", ")),
    }
}

fn too_many(flat: &Flat, equation: &Balance, rivals: &[u32], spare: Option<Id>) -> Box<Mistake> {
    let span = &flat.spans[equation.source as usize];
    let involved = flat
        .equations
        .iter()
        .filter(|it| it.source == equation.source || rivals.contains(&it.source));
    let leaves = flat.graph.leaves(involved.flat_map(|it| [it.left, it.right]));
    let states = Vec::from_iter(
        leaves
            .iter()
            .filter_map(|&it| flat.variables.get(it as usize))
            .filter(|it| it.rate.is_some()),
    );
    let has_rate = leaves.iter().any(|&leaf| {
        leaf as usize >= flat.variables.len() && flat.name_of(leaf).starts_with("der(")
    });
    match spare {
        Some(_) if !states.is_empty() && !has_rate => {
            let states = quoted_list(states.iter().take(SHOWN).map(|it| &it.name));
            let message = format!(
                "this equation constrains the states {states}, so the model has a higher index"
            );
            mistake(span, message).help(format!("differentiate it by hand, or {EXPORT_INSTEAD}"))
        }
        Some(spare) => {
            let message = format!(
                "this equation is one too many, while none is left for `{}`",
                flat.name_of(spare)
            );
            mistake(span, message).help(name_rivals(flat, rivals))
        }
        None => mistake(span, "this equation is one too many").help(name_rivals(flat, rivals)),
    }
}
