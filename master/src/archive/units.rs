//! Units as tools write them: definitions that are wrong, and time that is not in seconds.

use std::collections::HashSet;

use fmuloop_standard::Unit;
use fmuloop_standard::description::{Causality, ModelDescription};

/// Replaces the definitions that contradict a known unit of the same name, and returns the names
/// of those that a variable has.
pub fn correct(description: &mut ModelDescription) -> Vec<String> {
    let used = HashSet::<&str>::from_iter(
        description.variables.iter().filter_map(|it| it.unit.as_deref()),
    );
    let mut corrected = Vec::new();
    for unit in &mut description.units {
        if let Some(known) = unit.base.and_then(|defined| defined.correction(&unit.name)) {
            unit.base = Some(known);
            corrected.extend(used.contains(unit.name.as_str()).then(|| unit.name.clone()));
        }
        // A display unit's scale is usually derived from the same faulty table.
        let Some(own) = unit.base.or_else(|| Unit::parse(&unit.name)) else { continue };
        for (name, factor, offset) in &mut unit.display_units {
            let size = own.factor / *factor;
            let shown = Unit { factor: size, offset: own.offset - *offset * size, ..own };
            let known = shown.correction(name).and_then(|known| own.conversion_to(&known, false));
            (*factor, *offset) = known.unwrap_or((*factor, *offset));
        }
    }
    corrected
}

/// The name of the independent variable's unit, if it has one.
pub fn of_time(description: &ModelDescription) -> Option<&str> {
    description.variables.iter().find(|it| it.causality == Causality::Independent)?.unit.as_deref()
}
