//! The description that a model's declaration implies.

use crate::declaration::{DERIVATIVES, Declaration, Field, Place, Role};
use crate::runtime::{DEFAULT_TOLERANCE, Equations, rank};
use fmuloop_standard::Type;
use fmuloop_standard::TypedValue;
use fmuloop_standard::Unit;
use fmuloop_standard::annotation::{Annotation, Array};
use fmuloop_standard::description::{
    Capabilities, Causality, Enumeration, Enumerations, Experiment, Initial, ModelDescription,
    UnitDefinition, Unknown, Variability, Variable,
};

/// Start values are read from `model`, so they cannot differ from the binary's. A variable's index
/// is its value reference, and the derivatives come last.
pub fn generate(model: &dyn Equations, guid: String, feeds_through: bool) -> ModelDescription {
    let declaration = model.declaration();
    let mut variables: Vec<_> = declaration.places().map(|place| variable(model, place)).collect();
    let first_derivative = variables.len();
    variables.extend(declaration.state_places().map(derivative));
    let derivatives =
        (first_derivative..variables.len()).map(|index| Unknown { index, dependencies: None });

    let results = |keep: fn(&Place) -> bool, depends: fn(&Field, &Field) -> bool| {
        declaration.places().filter(keep).map(move |result| {
            let is_direct =
                |known: &Place| feeds_through && result.field.feedthrough.contains(&known.index);
            let knowns = declaration
                .places()
                .filter(|known| is_direct(known) || depends(result.field, known.field));
            let index = |place: Place| place.reference() as usize;
            Unknown { index: index(result), dependencies: Some(knowns.map(index).collect()) }
        })
    };
    let is_initial_unknown = |place: &Place| {
        !place.field.has_start()
            && (place.field.role == Role::Output || place.field.state.is_some())
    };
    let outline = outline(declaration.name);
    ModelDescription {
        guid,
        description: plain(declaration.documentation.split("\n\n").next().unwrap_or_default()),
        event_indicators: model.indicator_count(),
        units: units(&variables),
        enumerations: enumerations(declaration),
        experiment: Experiment {
            start: Some(0.0),
            stop: Some(declaration.stop),
            step: Some(declaration.step),
            ..outline.experiment
        },
        annotation: Some(annotation(model)),
        outputs: results(|place| place.field.role == Role::Output, depends_when_running).collect(),
        initial_unknowns: results(is_initial_unknown, depends_at_start)
            .chain(derivatives.clone())
            .collect(),
        derivatives: derivatives.collect(),
        variables,
        ..outline
    }
}

/// What the runtime offers for any model.
pub fn outline(name: &str) -> ModelDescription {
    let shared = Capabilities {
        identifier: name.to_owned(),
        own_allocator: true,
        saves_state: true,
        serializes_state: true,
        directional_derivatives: true,
        ..Capabilities::default()
    };
    ModelDescription {
        name: name.to_owned(),
        generation_tool: concat!("fmuloop ", env!("CARGO_PKG_VERSION")).to_owned(),
        co_simulation: Some(Capabilities {
            variable_step: true,
            interpolates_inputs: true,
            ..shared.clone()
        }),
        model_exchange: Some(shared),
        experiment: Experiment { tolerance: Some(DEFAULT_TOLERANCE), ..Experiment::default() },
        annotation: Some(Annotation { answers_queries: true, ..Annotation::default() }),
        ..ModelDescription::default()
    }
}

fn annotation(model: &dyn Equations) -> Annotation {
    let declaration = model.declaration();
    let feedback = declaration.places().find(|place| place.field.feedback);
    let index = |place: Place| place.reference() as usize;
    let relations = declaration.unit_relations.lines().filter_map(|line| line.split_once('='));
    let array = |place: Place| match (place.field.array, rank(model, place)) {
        (Some(length), _) if place.element == 0 => Some((index(place), Array::Elements(length))),
        (_, 0) => None,
        (_, rank) => Some((index(place), Array::Text { rank })),
    };
    Annotation {
        answers_queries: true,
        is_sampled: model.sample_time().is_some(),
        sample_time: declaration.sample_time().map(index),
        feedback: feedback.map(index),
        any_currency: declaration.any_currency,
        arrays: declaration.places().filter_map(array).collect(),
        unit_relations: relations.map(|(name, of)| (name.to_owned(), of.to_owned())).collect(),
    }
}

/// One line without markup. OpenModelica pastes descriptions into string literals unescaped.
pub fn plain(documentation: &str) -> String {
    documentation.replace('\n', " ").replace('`', "").replace('"', "'").replace('\\', "/")
}

fn variable(model: &dyn Equations, place: Place) -> Variable {
    let field = place.field;
    let is_result = matches!(field.role, Role::Output | Role::Local);
    let is_discrete =
        field.discrete || field.ty != Type::Real || is_result && model.sample_time().is_some();
    let signal = if is_discrete { Variability::Discrete } else { Variability::Continuous };
    let (causality, variability) = match field.role {
        Role::Parameter => (Causality::Parameter, Variability::Fixed),
        Role::Tunable => (Causality::Parameter, Variability::Tunable),
        Role::Input => (Causality::Input, signal),
        Role::Output => (Causality::Output, signal),
        Role::Local => (Causality::Local, signal),
    };
    Variable {
        name: place.name(),
        reference: place.reference(),
        description: plain(field.description),
        causality,
        variability,
        initial: is_result.then_some(if field.has_start() {
            Initial::Exact
        } else {
            Initial::Calculated
        }),
        ty: field.ty,
        declared_type: field.enumeration.map(|(name, _)| name.to_owned()),
        start: field.has_start().then(|| match field.ty {
            Type::String => TypedValue::String(model.slot(place.index).text()),
            _ => TypedValue::from_number(field.ty, model.number(place)),
        }),
        unit: field.unit.map(str::to_owned),
        display_unit: field.display.map(str::to_owned),
        relative: field.relative,
        min: field.min,
        max: field.max,
        nominal: field.nominal,
        derivative_of: None,
    }
}

fn derivative(state: Place) -> Variable {
    Variable {
        name: format!("der({})", state.name()),
        reference: DERIVATIVES + state.reference(),
        description: format!("Time derivative of {}.", state.name()),
        causality: Causality::Local,
        variability: Variability::Continuous,
        initial: Some(Initial::Calculated),
        ty: Type::Real,
        declared_type: None,
        start: None,
        unit: state.field.unit.map(|unit| format!("{unit}/s")),
        display_unit: None,
        relative: false,
        min: None,
        max: None,
        nominal: None,
        derivative_of: Some(state.reference() as usize),
    }
}

/// Apart from its feedthrough, a computed output may depend on any state.
fn depends_when_running(output: &Field, known: &Field) -> bool {
    output.state.is_none() && known.state.is_some()
}

fn depends_at_start(_: &Field, known: &Field) -> bool {
    if known.role == Role::Input { known.initial } else { known.has_start() }
}

/// The definitions of the variables' units.
pub fn units(variables: &[Variable]) -> Vec<UnitDefinition> {
    let mut units: Vec<UnitDefinition> = Vec::new();
    for variable in variables {
        let Some(name) = &variable.unit else { continue };
        let index = units.iter().position(|unit| unit.name == *name).unwrap_or_else(|| {
            units.push(UnitDefinition {
                name: name.clone(),
                base: Unit::parse(name),
                display_units: Vec::new(),
            });
            units.len() - 1
        });
        let unit = &mut units[index];
        if let Some(shown) = &variable.display_unit
            && !unit.display_units.iter().any(|(name, ..)| name == shown)
            && let Some((base, target)) = unit.base.zip(Unit::parse(shown))
            && let Some((factor, offset)) = base.conversion_to(&target, false)
        {
            unit.display_units.push((shown.clone(), factor, offset));
        }
    }
    units
}

fn enumerations(declaration: &Declaration) -> Enumerations {
    let declared = declaration.fields.iter().filter_map(|field| field.enumeration);
    Enumerations::from_iter(declared.map(|(name, items)| {
        let items = (items.iter().zip(1..))
            .map(|(item, value)| (item.name.to_owned(), value, plain(item.description)));
        Enumeration { name: name.to_owned(), items: items.collect() }
    }))
}
