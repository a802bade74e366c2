//! The description of FMI 3.0.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::{Typed, enumeration, flag, outline, packed_system, text, unit, value, variable};
use crate::annotation;
use crate::description::layout::{Clock, Declarations, Declared, Dimension, Entry};
use crate::description::{
    Capabilities, Causality, ModelDescription, Variability, Variable, Version,
};
use crate::fmi2::Reference;
use crate::fmi3::Storage;
use crate::xml::{Element, Result};
use crate::{Type, TypedValue};

/// The rows of a run where neither the system nor the FMU names a step.
const USUAL_STEPS: f64 = 500.0;

pub fn read(root: &Element) -> Result<ModelDescription> {
    let types = root.list("TypeDefinitions").iter().filter_map(|it| Some((it.raw("name")?, it)));
    let (types, mut declared) = (HashMap::from_iter(types), Declarations::default());
    let mut references = HashSet::new();
    for element in root.list("ModelVariables") {
        match Storage::named(&element.name) {
            Some(storage) => declared.variables.push(declaration(element, storage, &types)?),
            None if element.name == "Clock" => declared.clocks.push(clock(element, &types)?),
            None => return Err(element.fault(format!("FMI 3.0 has no type `{}`", element.name))),
        }
        let reference = value::<Reference>(element, "valueReference")?.unwrap_or_default();
        if !references.insert(reference) {
            return Err(
                element.fault(format!("two variables have the value reference {reference}"))
            );
        }
    }
    let entries = |name| {
        root.entries("ModelStructure", name).map(|it| entry(it, &references)).collect::<Result<_>>()
    };
    declared.outputs = entries("Output")?;
    declared.derivatives = entries("ContinuousStateDerivative")?;
    declared.initial_unknowns = entries("InitialUnknown")?;
    declared.indicators = entries("EventIndicator")?;

    let enumerations = root.entries("TypeDefinitions", "EnumerationType");
    let mut description = ModelDescription {
        guid: text(root, "instantiationToken"),
        model_exchange: root.child("ModelExchange").map(capabilities).transpose()?,
        co_simulation: root.child("CoSimulation").map(capabilities).transpose()?,
        packed: packed_system(
            root.entries("Annotations", "Annotation")
                .find(|it| it.raw("type") == Some(annotation::TOOL)),
        )?,
        unsupported: root.child("ScheduledExecution").map(|_| "Scheduled Execution"),
        units: root.entries("UnitDefinitions", "Unit").map(unit).collect::<Result<_>>()?,
        enumerations: enumerations.map(|it| enumeration(it, it)).collect::<Result<_>>()?,
        ..outline(root, Version::Fmi3)?
    };
    let experiment = &mut description.experiment;
    let duration = experiment.stop.unwrap_or(1.0) - experiment.start.unwrap_or(0.0);
    let inner = root.child("CoSimulation").map(|it| value::<f64>(it, "fixedInternalStepSize"));
    let grid = declared.clocks.iter().filter_map(|clock| clock.interval).reduce(f64::min);
    let on_grid = |grid: f64| grid * (duration / USUAL_STEPS / grid).floor().max(1.0);
    let inner = inner.transpose()?.flatten().filter(|&it| it > 0.0).map(on_grid);
    experiment.step = experiment.step.or(grid).or(inner.filter(|it| it.is_normal()));
    description.layout.declared = Arc::new(declared);
    description.lay_out().map_err(|cause| root.fault(cause))?;
    Ok(description)
}

fn capabilities(element: &Element) -> Result<Capabilities> {
    Ok(Capabilities {
        saves_state: flag(element, "canGetAndSetFMUState")?,
        serializes_state: flag(element, "canSerializeFMUState")?,
        directional_derivatives: flag(element, "providesDirectionalDerivatives")?,
        evaluates_discrete_states: flag(element, "providesEvaluateDiscreteStates")?,
        has_event_mode: flag(element, "hasEventMode")?,
        // Intermediate updates have taken the place of input derivatives.
        interpolates_inputs: false,
        ..super::capabilities(element)?
    })
}

fn references(element: &Element, attribute: &str) -> Option<Vec<Reference>> {
    element.raw(attribute)?.split_whitespace().map(|word| word.parse().ok()).collect()
}

/// A faulty list of dependencies means "all".
fn entry(element: &Element, known: &HashSet<Reference>) -> Result<Entry> {
    let missing = || element.fault(format!("`{}` needs a `valueReference`", element.name));
    let dependencies = references(element, "dependencies");
    Ok((
        value(element, "valueReference")?.ok_or_else(missing)?,
        dependencies.filter(|list| list.iter().all(|it| known.contains(it))),
    ))
}

fn declaration(
    element: &Element,
    storage: Storage,
    types: &HashMap<&str, &Element>,
) -> Result<Declared> {
    let causality = value::<Causality>(element, "causality")?.unwrap_or_default();
    let typed = Typed::new(storage.ty(), element, types);
    let variable = variable(element, &typed, causality, value(element, "variability")?)?;
    let dimension = |it: &Element| match (value(it, "start")?, value(it, "valueReference")?) {
        (_, Some(reference)) => Ok(Dimension::Sized(reference)),
        (Some(size), None) => Ok(Dimension::Fixed(size)),
        (None, None) => Err(it.fault("a `Dimension` needs a `start` or a `valueReference`")),
    };
    let alias = |it: &Element| {
        Ok((it.required("name")?.to_owned(), it.get("displayUnit").map(str::to_owned)))
    };
    let starts = match storage.ty() {
        Type::String => {
            let texts = element.named("Start").map(|it| it.raw("value").unwrap_or_default());
            texts
                .chain(element.raw("start"))
                .map(|it| Ok(TypedValue::String(it.to_owned())))
                .collect()
        }
        _ => (element.raw("start").unwrap_or_default().split_whitespace())
            .map(|word| typed.start(&variable.name, word))
            .collect::<Result<_>>(),
    };
    // A clocked variable is discrete, whatever it declares.
    let clocks = references(element, "clocks").unwrap_or_default();
    let variability = match variable.variability {
        Variability::Continuous if !clocks.is_empty() => Variability::Discrete,
        declared => declared,
    };
    Ok(Declared {
        storage,
        dimensions: element.named("Dimension").map(dimension).collect::<Result<_>>()?,
        starts: starts?,
        aliases: element.named("Alias").map(alias).collect::<Result<_>>()?,
        clocks,
        state: value(element, "derivative")?,
        variable: Variable { variability, ..variable },
    })
}

fn clock(element: &Element, types: &HashMap<&str, &Element>) -> Result<Clock> {
    let (name, declared) =
        (text(element, "name"), element.raw("declaredType").and_then(|it| types.get(it)));
    let holder = |attribute: &str| {
        declared.copied().filter(|_| element.raw(attribute).is_none()).unwrap_or(element)
    };
    let number = |attribute: &str| value::<f64>(holder(attribute), attribute);
    let time = |decimal, counter| -> Result<_> {
        Ok(number(decimal)?
            .or(number(counter)?.zip(number("resolution")?).map(|(count, per)| count / per)))
    };
    let (interval, shift) =
        (time("intervalDecimal", "intervalCounter")?, time("shiftDecimal", "shiftCounter")?);
    if interval.is_some_and(|it| !(it.is_normal() && it > 0.0))
        || shift.is_some_and(|it| !(it.is_finite() && it >= 0.0))
    {
        return Err(element.fault(format!(
            "the clock `{name}` needs an interval above zero, and no negative shift"
        )));
    }
    let missing = || element.fault(format!("variable `{name}` has no valueReference"));
    Ok(Clock {
        reference: value(element, "valueReference")?.ok_or_else(missing)?,
        causality: value(element, "causality")?.unwrap_or_default(),
        interval_variability: text(holder("intervalVariability"), "intervalVariability"),
        interval,
        shift: shift.unwrap_or(0.0),
        name,
    })
}
