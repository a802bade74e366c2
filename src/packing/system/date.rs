//! The parameter by which an importer puts a packed system on its own calendar.

use fmuloop_standard::annotation::PackedSystem;
use fmuloop_standard::description::{Causality, Initial, ModelDescription, Variability, Variable};
use fmuloop_standard::{Type, TypedValue};

use crate::Result;
use crate::error::require;
use crate::system::Wired;

/// It comes last, since it alone stands for no signal.
pub fn add_parameter(system: &Wired, description: &mut ModelDescription) -> Result {
    let (name, index) = (PackedSystem::START_DATE, description.variables.len());
    require!(
        description.variables.iter().all(|it| it.name != name),
        "a packed system with dates has a parameter `{name}` of its own, so no port can have that name"
    );
    let date = system.start_date().map(|date| format!("{date:#}"));
    description.variables.push(Variable {
        name: name.to_owned(),
        reference: index as u32,
        description: "The date of time zero, from which the dated tables are read.".to_owned(),
        causality: Causality::Parameter,
        variability: Variability::Fixed,
        initial: Some(Initial::Exact),
        ty: Type::String,
        declared_type: None,
        start: Some(TypedValue::String(date.unwrap_or_default())),
        unit: None,
        display_unit: None,
        relative: false,
        min: None,
        max: None,
        nominal: None,
        derivative_of: None,
    });
    let knowns = description.initial_unknowns.iter_mut().flat_map(|it| &mut it.dependencies);
    knowns.for_each(|knowns| knowns.push(index));
    Ok(())
}
