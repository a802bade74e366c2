//! `--inputs`: keeps some inputs, and turns the others into parameters.
//!
//! OpenModelica drops the start values of inputs, so each one that is left open there is zero.

use fmuloop_standard::description::{Causality, ModelDescription, Variability, Variable};

use crate::{Error, Result};

/// An array's name stands for all its elements.
fn is_named(variable: &Variable, name: &str) -> bool {
    variable.name.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('['))
}

fn inputs(description: &ModelDescription) -> impl Iterator<Item = &Variable> {
    description.variables.iter().filter(|variable| variable.causality == Causality::Input)
}

/// Each name has to be an input of one of the models.
pub fn keep_only(descriptions: &mut [&mut ModelDescription], names: &[String]) -> Result {
    let all = || descriptions.iter().flat_map(|description| inputs(description));
    if let Some(name) =
        names.iter().find(|name| !name.is_empty() && !all().any(|it| is_named(it, name)))
    {
        let error = Error::input(format!("--inputs: there is no input `{name}`"));
        return Err(error.suggest(name, all().map(|input| &input.name)));
    }
    for ModelDescription { variables, outputs, derivatives, .. } in
        descriptions.iter_mut().map(|it| &mut **it)
    {
        for variable in variables.iter_mut().filter(|it| it.causality == Causality::Input) {
            if !names.iter().any(|name| is_named(variable, name)) {
                (variable.causality, variable.variability) =
                    (Causality::Parameter, Variability::Fixed);
            }
        }
        for knowns in
            outputs.iter_mut().chain(derivatives).filter_map(|it| it.dependencies.as_mut())
        {
            knowns.retain(|&known| variables[known].causality != Causality::Parameter);
        }
    }
    Ok(())
}

/// In FMI 3.0, all elements of an array have one role.
pub fn check_arrays_are_whole(description: &ModelDescription) -> Result {
    let arrays = description.annotation.iter().flat_map(|annotation| annotation.arrays.keys());
    for (first, rest) in arrays.filter_map(|&first| description.variables[first..].split_first()) {
        let name = first.name.split('[').next().unwrap_or_default();
        if rest.iter().any(|it| is_named(it, name) && it.causality != first.causality) {
            let error = Error::input(format!("--inputs: in FMI 3, `{name}` is one array"));
            return Err(error.help(format!("name `{name}` whole, or leave it out")));
        }
    }
    Ok(())
}
