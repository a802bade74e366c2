//! The equations at the start, where the states and the `pre` values are unknown too. Start values
//! fill in where `fixed` and the initial equations leave some of those open.

use fmuloop_fmu::internal::program::Type;

use super::graph::{Id, Level};
use super::lower::{Balance, Flat, Solvable};
use super::sort::{Block, Problem, declared_at, name_rivals};
use super::syntax::{Checked, Prefix, mistake};

pub struct Initial {
    pub blocks: Vec<Block>,
    /// The states that begin at their start value, which the importer can then change.
    pub exact: Vec<Id>,
}

pub fn sort(flat: &mut Flat) -> Checked<Initial> {
    let (mut unknowns, mut starts, mut required) = (Vec::new(), Vec::new(), Vec::new());
    for (variable, id) in flat.variables.iter().zip(0..) {
        let is_real = variable.ty == Type::Real;
        let is_computed = matches!(variable.prefix, Prefix::Output | Prefix::None);
        let is_free = variable.prefix == Prefix::Parameter && !variable.is_fixed;
        let own = (is_computed || is_free).then_some(id);
        unknowns.extend(
            [own, variable.rate, variable.pre].into_iter().flatten().map(|it| (it, is_real)),
        );

        flat.program.sources.push(format!("the start value of `{}`", variable.name));
        flat.spans.push(variable.span.clone());
        let source = flat.spans.len() as u32 - 1;
        let form = if is_real { Solvable::AnyReal } else { Solvable::EitherSide };
        let equal = |left, right| Balance { left, right, initial_right: right, form, source };
        let remembers = is_computed && flat.graph[id].level == Level::Discrete;
        required.extend(variable.pre.filter(|_| !remembers).map(|pre| equal(pre, id)));
        let begins = if remembers {
            variable.pre
        } else {
            own.filter(|_| is_computed && (variable.is_fixed || variable.rate.is_some()))
        };
        starts.extend(begins.map(|begins| {
            (!variable.is_fixed, !variable.has_start, equal(begins, variable.start))
        }));
    }
    // The fixed ones, then those whose start value is given, then the others.
    starts.sort_by_key(|&(is_optional, is_default, _)| (is_optional, is_default));

    let at_start = |it: &Balance| {
        let is_real = flat.variables.get(it.left as usize).is_some_and(|it| it.ty == Type::Real);
        let form = match it.form {
            Solvable::Left if is_real => Solvable::AnyReal,
            Solvable::Left => Solvable::EitherSide,
            form => form,
        };
        Balance { right: it.initial_right, form, ..*it }
    };
    let equations = flat
        .equations
        .iter()
        .map(at_start)
        .chain(required)
        .chain(flat.initial_equations.iter().copied());
    let equations = Vec::from_iter(
        equations.map(|it| (false, it)).chain(starts.into_iter().map(|it| (it.0, it.2))),
    );

    let (mut problem, mut exact, mut blocks) = (Problem::new(unknowns), Vec::new(), Vec::new());
    let first_start = (flat.spans.len() - flat.variables.len()) as u32;
    for (is_optional, mut equation) in equations {
        let is_state =
            flat.variables.get(equation.left as usize).is_some_and(|it| it.rate.is_some());
        let is_exact = equation.source >= first_start
            && is_state
            && flat.graph.value(equation.right).is_some();
        if is_exact {
            equation.right = flat.graph.leaf(Level::Discrete);
        }
        match problem.offer(flat, equation) {
            Ok(()) if is_exact => {
                exact.push(equation.left);
                // The importer has put the start value into the state's own register.
                blocks.push(Block::Assign {
                    to: equation.right,
                    value: equation.left,
                    source: equation.source,
                });
            }
            Err(rivals) if !is_optional => {
                let what = if equation.source >= first_start {
                    "with `fixed = true`, this start value"
                } else {
                    "this initial equation"
                };
                let error = mistake(
                    &flat.spans[equation.source as usize],
                    format!("{what} is one condition too many"),
                );
                return Err(error.help(name_rivals(flat, &rivals)));
            }
            _ => {}
        }
    }
    if let Some(spare) = problem.spare_unknown() {
        return Err(mistake(
            &declared_at(flat, spare),
            format!("no initial equation is left for `{}`", flat.name_of(spare)),
        ));
    }
    blocks.extend(problem.sort(flat)?);
    Ok(Initial { blocks, exact })
}
