//! Departures from the standard that leave a description's meaning clear.

use std::collections::HashSet;

use fmuloop_standard::Type;
use fmuloop_standard::TypedValue;
use fmuloop_standard::description::{Causality, Initial, Variability, Variable};

use super::Fmu;
use crate::error::quoted_list;

/// The most names that one warning lists.
const SHOWN: usize = 3;

/// One sentence for each kind of flaw, which says how it is read.
pub fn find(fmu: &Fmu) -> Vec<String> {
    let (description, variables) = (&fmu.description, fmu.variables());
    let outputs: HashSet<_> = description.outputs.iter().map(|entry| entry.index).collect();
    let initial: HashSet<_> =
        description.initial_unknowns.iter().map(|entry| entry.index).collect();
    let known_clocks: HashSet<_> = fmu.clocks().iter().map(|clock| clock.reference).collect();
    let is_output = |variable: &Variable| variable.causality == Causality::Output;
    let named = |has_flaw: &dyn Fn(usize, &Variable) -> bool| {
        let flawed = variables.iter().enumerate().filter(|(index, found)| has_flaw(*index, found));
        Vec::from_iter(flawed.map(|(_, variable)| variable.name.as_str()))
    };
    let mut units = Vec::from_iter(variables.iter().filter_map(|found| found.unit.as_deref()));
    units.sort_unstable();
    units.dedup();
    units.retain(|&name| fmu.unit(name).is_none() && fmu.unit_definition(name).is_none());
    [
        (
            "outputs that `Outputs` leaves out are taken to depend on every input",
            named(&|index, variable| is_output(variable) && !outputs.contains(&index)),
        ),
        (
            "entries of `Outputs` that are no outputs are ignored",
            named(&|index, variable| !is_output(variable) && outputs.contains(&index)),
        ),
        (
            "outputs that `InitialUnknowns` leaves out are taken to depend on every input at the start",
            named(&|index, variable| {
                is_initial_unknown(variable) && !initial.contains(&index) && !description.is_clocked(variable)
            }),
        ),
        (
            "inputs and parameters without a start value have whatever the FMU gives them",
            named(&|_, variable| {
                let declared = description.layout.declaration(variable);
                variable.is_given() && declared.is_some_and(|it| it.starts.is_empty())
            }),
        ),
        (
            "variables whose `clocks` name no clock are never updated",
            named(&|_, variable| {
                let mut clocks = description.layout.declaration(variable).into_iter().flat_map(|it| &it.clocks);
                clocks.any(|it| !known_clocks.contains(it))
            }),
        ),
        ("units that are neither defined nor known cannot be converted", units),
        (
            "of the variables that share a name, the last is used",
            named(&|index, variable| fmu.find(&variable.name) != Some(index)),
        ),
        (
            "enumerations whose type is not defined take numbers only",
            named(&|_, variable| {
                variable.ty == Type::Enumeration && description.enumeration(variable).is_none()
            }),
        ),
        (
            "start values outside their bounds are left as they are",
            named(&|_, variable| starts_out_of_bounds(variable)),
        ),
    ]
    .into_iter()
    .filter(|(_, names)| !names.is_empty())
    .map(|(flaw, names)| match names.len().saturating_sub(SHOWN) {
        0 => format!("{flaw}: {}", quoted_list(names)),
        more => format!("{flaw}: {} and {more} more", quoted_list(&names[..SHOWN])),
    })
    .collect()
}

/// Whether it is an output that the FMU computes during initialisation.
pub fn is_initial_unknown(variable: &Variable) -> bool {
    variable.causality == Causality::Output
        && variable.variability != Variability::Constant
        && variable.initial != Some(Initial::Exact)
}

fn starts_out_of_bounds(variable: &Variable) -> bool {
    let Some(start) = variable.start.as_ref().and_then(TypedValue::number) else { return false };
    variable.is_given()
        && (variable.min.is_some_and(|min| start < min)
            || variable.max.is_some_and(|max| start > max))
}
