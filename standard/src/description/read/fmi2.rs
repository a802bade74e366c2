//! The description of FMI 2.0.

use std::collections::HashMap;

use super::{
    Typed, capabilities, enumeration, flag, outline, packed_system, text, typed, unit, value,
    variable,
};
use crate::annotation::{self, Annotation, Array};
use crate::description::{Causality, ModelDescription, Unknown, Variable, Version};
use crate::xml::{Element, Result};

pub fn read(root: &Element) -> Result<ModelDescription> {
    let declared = || root.entries("TypeDefinitions", "SimpleType");
    let types =
        HashMap::from_iter(declared().filter_map(|it| Some((it.raw("name")?, typed(it)?.1))));
    let variables = root.entries("ModelVariables", "ScalarVariable");
    let variables = variables.map(|it| scalar(it, &types)).collect::<Result<Vec<_>>>()?;
    let structure = |list| unknowns(root.child("ModelStructure"), list, variables.len());
    let enumerations = declared().filter_map(|it| Some(enumeration(it, it.child("Enumeration")?)));
    let packed = packed_system(own_tool(root))?;
    Ok(ModelDescription {
        event_indicators: value(root, "numberOfEventIndicators")?.unwrap_or(0),
        model_exchange: root.child("ModelExchange").map(capabilities).transpose()?,
        co_simulation: root.child("CoSimulation").map(capabilities).transpose()?,
        units: root.entries("UnitDefinitions", "Unit").map(unit).collect::<Result<_>>()?,
        enumerations: enumerations.collect::<Result<_>>()?,
        annotation: own_annotation(root, &variables)?.filter(|_| packed.is_none()),
        packed,
        outputs: structure("Outputs")?,
        derivatives: structure("Derivatives")?,
        initial_unknowns: structure("InitialUnknowns")?,
        variables,
        ..outline(root, Version::Fmi2)?
    })
}

fn scalar(element: &Element, types: &HashMap<&str, &Element>) -> Result<Variable> {
    let untyped = || element.fault(format!("variable `{}` has no type", text(element, "name")));
    let (ty, own) = typed(element).ok_or_else(untyped)?;
    let causality = value::<Causality>(element, "causality")?.unwrap_or_default();
    let typed = Typed::new(ty, own, types);
    let variable = variable(element, &typed, causality, value(element, "variability")?)?;
    Ok(Variable {
        start: own.raw("start").map(|text| typed.start(&variable.name, text)).transpose()?,
        derivative_of: value::<usize>(own, "derivative")?.and_then(|at| at.checked_sub(1)),
        ..variable
    })
}

fn own_tool(root: &Element) -> Option<&Element> {
    root.entries("VendorAnnotations", "Tool")
        .find(|tool| tool.raw("name") == Some(annotation::TOOL))
}

fn own_annotation(root: &Element, variables: &[Variable]) -> Result<Option<Annotation>> {
    let find = |name: &str| variables.iter().position(|variable| variable.name == name);
    let array = |element: &Element| {
        let number = |attribute| element.raw(attribute)?.parse().ok();
        let array = number("length")
            .map(Array::Elements)
            .or(number("rank").map(|rank| Array::Text { rank }));
        Some((find(element.raw("variable")?)?, array?))
    };
    let Some(model) = own_tool(root).and_then(|tool| tool.child("Model")) else {
        // The first release wrote none, and had one name for every sample time.
        let is_own = text(root, "generationTool").starts_with(annotation::TOOL);
        let inferred = || Annotation { sample_time: find("sample_time"), ..Annotation::default() };
        return Ok(is_own.then(inferred));
    };
    Ok(Some(Annotation {
        answers_queries: true,
        is_sampled: flag(model, "sampled")?,
        sample_time: model.raw("sampleTime").and_then(find),
        feedback: model.raw("feedback").and_then(find),
        any_currency: flag(model, "anyCurrency")?,
        unit_relations: (model.children.iter().filter(|child| child.name == "Unit"))
            .map(|relation| (text(relation, "variable"), text(relation, "of")))
            .collect(),
        arrays: model.named("Array").filter_map(array).collect(),
    }))
}

/// An entry that points at no variable is dropped, and a faulty list of dependencies means "all".
fn unknowns(structure: Option<&Element>, list: &str, variables: usize) -> Result<Vec<Unknown>> {
    let index = |position: usize| position.checked_sub(1).filter(|&index| index < variables);
    let indices =
        |text: &str| text.split_whitespace().map(|word| index(word.parse().ok()?)).collect();
    let mut unknowns = Vec::new();
    for entry in structure.into_iter().flat_map(|it| it.entries(list, "Unknown")) {
        if let Some(index) = value(entry, "index")?.and_then(index) {
            let dependencies = entry.raw("dependencies").and_then(indices);
            unknowns.push(Unknown { index, dependencies });
        }
    }
    Ok(unknowns)
}
