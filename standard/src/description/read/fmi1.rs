//! The description of FMI 1.0, in the terms of FMI 2.0.

use std::collections::{HashMap, HashSet};

use super::{Typed, enumeration, flag, outline, text, typed, value, variable};
use crate::description::{
    Capabilities, Causality, Initial, ModelDescription, UnitDefinition, Unknown, Variability,
    Variable, Version,
};
use crate::fmi2::Reference;
use crate::xml::{Element, Result};

pub fn read(root: &Element) -> Result<ModelDescription> {
    let declared = || root.entries("TypeDefinitions", "Type");
    let types = HashMap::from_iter(
        declared().filter_map(|it| Some((it.raw("name")?, it.children.first()?))),
    );
    let elements = Vec::from_iter(root.entries("ModelVariables", "ScalarVariable"));
    let mut variables = elements.iter().map(|it| scalar(it, &types)).collect::<Result<Vec<_>>>()?;

    let by_name = HashMap::<_, _>::from_iter(variables.iter().map(|it| &*it.name).zip(0..));
    let output = |index: usize| {
        let names = elements[index].child("DirectDependency").map(|list| list.named("Name"));
        let known = |name: &Element| by_name.get(name.text.trim()).copied();
        Unknown { index, dependencies: names.and_then(|names| names.map(known).collect()) }
    };
    let outputs = (0..variables.len()).filter(|&it| variables[it].causality == Causality::Output);
    let outputs = Vec::from_iter(outputs.map(output));

    let taken = HashSet::<Reference>::from_iter(variables.iter().map(|it| it.reference));
    let spare = (0..Reference::MAX).rev().filter(|it| !taken.contains(it));
    let negated =
        variables.iter_mut().zip(&elements).filter(|it| it.1.raw("alias") == Some("negatedAlias"));
    let negated =
        negated.zip(spare).map(|((it, _), own)| (own, std::mem::replace(&mut it.reference, own)));

    let implementation = root.list("Implementation").first();
    let enumerations =
        declared().filter_map(|it| Some(enumeration(it, it.child("EnumerationType")?)));
    Ok(ModelDescription {
        negated: negated.collect(),
        co_simulation: implementation.map(|it| capabilities(root, it)).transpose()?,
        unsupported: implementation.is_none().then_some("Model Exchange of FMI 1.0"),
        units: root.entries("UnitDefinitions", "BaseUnit").map(unit).collect::<Result<_>>()?,
        enumerations: enumerations.collect::<Result<_>>()?,
        initial_unknowns: outputs.clone(),
        outputs,
        variables,
        ..outline(root, Version::Fmi1)?
    })
}

fn capabilities(root: &Element, implementation: &Element) -> Result<Capabilities> {
    let flags = implementation.child("Capabilities").map(super::capabilities).transpose()?;
    Ok(Capabilities {
        identifier: text(root, "modelIdentifier"),
        needs_execution_tool: implementation.name == "CoSimulation_Tool",
        saves_state: false,
        ..flags.unwrap_or_default()
    })
}

fn scalar(element: &Element, types: &HashMap<&str, &Element>) -> Result<Variable> {
    let name = text(element, "name");
    let (ty, own) =
        typed(element).ok_or_else(|| element.fault(format!("variable `{name}` has no type")))?;
    let word = |attribute| element.get(attribute).map(|it| it.trim().to_lowercase());
    let (is_parameter, has_start) =
        (word("variability").as_deref() == Some("parameter"), own.raw("start").is_some());
    let causality = match word("causality").as_deref() {
        Some("output") => Causality::Output,
        Some("input") if !is_parameter => Causality::Input,
        Some("input" | "internal" | "none") | None => match (is_parameter, has_start) {
            (true, true) => Causality::Parameter,
            (true, false) => Causality::CalculatedParameter,
            (false, _) => Causality::Local,
        },
        Some(other) => {
            return Err(
                element.fault(format!("variable `{name}` cannot have causality=\"{other}\""))
            );
        }
    };
    let variability =
        if is_parameter { Some(Variability::Fixed) } else { value(element, "variability")? };
    let typed = Typed::new(ty, own, types);
    let is_guess = own.raw("fixed").is_some() && !flag(own, "fixed")?;
    let variable = variable(element, &typed, causality, variability)?;
    Ok(Variable {
        start: own.raw("start").map(|text| typed.start(&name, text)).transpose()?,
        initial: (has_start && !variable.is_given()).then_some(if is_guess {
            Initial::Approx
        } else {
            Initial::Exact
        }),
        ..variable
    })
}

/// FMI 1.0 does not say what a unit means.
fn unit(element: &Element) -> Result<UnitDefinition> {
    let shown = |it: &Element| {
        Ok((
            text(it, "displayUnit"),
            value(it, "gain")?.unwrap_or(1.0),
            value(it, "offset")?.unwrap_or(0.0),
        ))
    };
    Ok(UnitDefinition {
        name: text(element, "unit"),
        base: None,
        display_units: element.named("DisplayUnitDefinition").map(shown).collect::<Result<_>>()?,
    })
}
