//! A description as XML. This file has what the versions share.

mod fmi2;
mod fmi3;

use super::{Enumeration, Experiment, ModelDescription, UnitDefinition, Variable};
use crate::annotation;
use crate::xml::Element;
use crate::{TypedValue, Unit};

impl ModelDescription {
    /// The root element, with its attributes up to the name of the GUID.
    fn root(&self, version: &str, guid: &str) -> Element {
        let is_structured = self.variables.iter().all(|variable| is_structured(&variable.name));
        Element::new("fmiModelDescription")
            .with("fmiVersion", version)
            .with("modelName", &self.name)
            .with(guid, &self.guid)
            .with_some("description", unless_empty(&self.description))
            .with_some("generationTool", unless_empty(&self.generation_tool))
            .with("variableNamingConvention", if is_structured { "structured" } else { "flat" })
    }

    fn log_categories(&self) -> Element {
        let names = ["logStatusWarning", "logStatusDiscard", "logStatusError"].into_iter();
        let names = names.chain(self.packed.map(|_| "logAll"));
        Element::new("LogCategories")
            .holding(names.map(|name| Element::new("Category").with("name", name)))
    }

    fn system_mark(&self) -> Option<Element> {
        self.packed.map(|packed| {
            Element::new("System")
                .with("version", annotation::VERSION.to_string())
                .with_some("solved", packed.is_solved.then_some(true))
                .with_some("dated", packed.is_dated.then_some(true))
                .with_some("recordInterval", packed.record_interval)
        })
    }

    /// Under Model Exchange, any model's `event` may move a state.
    fn states_that_may_jump(&self) -> std::collections::HashSet<usize> {
        let states = self.variables.iter().filter_map(|variable| variable.derivative_of);
        states.filter(|_| self.model_exchange.is_some()).collect()
    }
}

/// Whether a name keeps to the standard's grammar, as `der(plant.x[1])` does and `my plant.y` does not.
fn is_structured(name: &str) -> bool {
    let is_number = |text: &str| !text.is_empty() && text.bytes().all(|it| it.is_ascii_digit());
    let is_part = |part: &str| {
        let (word, indices) =
            part.strip_suffix(']').and_then(|it| it.split_once('[')).unwrap_or((part, "1"));
        word.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
            && word.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
            && indices.split(',').all(is_number)
    };
    name.strip_prefix("der(")
        .and_then(|it| it.strip_suffix(')'))
        .unwrap_or(name)
        .split('.')
        .all(is_part)
}

fn text(value: &TypedValue) -> String {
    match value {
        TypedValue::Real(number) => format!("{number:?}"),
        TypedValue::Integer(number) => number.to_string(),
        TypedValue::Boolean(flag) => flag.to_string(),
        TypedValue::String(text) => text.clone(),
    }
}

/// Adds the attributes that every variable has.
fn with_role(element: Element, variable: &Variable) -> Element {
    element
        .with("name", &variable.name)
        .with("valueReference", variable.reference.to_string())
        .with_some("description", unless_empty(&variable.description))
        .with("causality", variable.causality.to_string())
        .with("variability", variable.variability.to_string())
        .with_some("initial", variable.initial)
}

/// Adds the attributes that say what its numbers mean.
fn with_quantity(element: Element, variable: &Variable) -> Element {
    let number = |number: f64| text(&TypedValue::from_number(variable.ty, number));
    element
        .with_some("declaredType", variable.declared_type.as_ref())
        .with_some("unit", variable.unit.as_ref())
        .with_some("displayUnit", variable.display_unit.as_ref())
        .with_some("relativeQuantity", variable.relative.then_some(true))
        .with_some("min", variable.min.map(number))
        .with_some("max", variable.max.map(number))
        .with_some("nominal", variable.nominal.map(number))
}

fn items(enumeration: &Enumeration) -> impl Iterator<Item = Element> {
    enumeration.items.iter().map(|(name, value, description)| {
        Element::new("Item")
            .with("name", name)
            .with("value", value.to_string())
            .with_some("description", unless_empty(description))
    })
}

fn unless_empty(text: &str) -> Option<&str> {
    Some(text).filter(|text| !text.is_empty())
}

fn experiment(experiment: &Experiment) -> Element {
    Element::new("DefaultExperiment")
        .with_some("startTime", experiment.start)
        .with_some("stopTime", experiment.stop)
        .with_some("tolerance", experiment.tolerance)
        .with_some("stepSize", experiment.step)
}

fn unit(definition: &UnitDefinition) -> Element {
    let scaled = |element: Element, factor: f64, offset: f64| {
        element
            .with_some("factor", (factor != 1.0).then_some(factor))
            .with_some("offset", (offset != 0.0).then_some(offset))
    };
    let base = definition.base.map(|base| {
        let exponents = Unit::BASES.iter().zip(base.exponents).filter(|(_, power)| *power != 0);
        let element = exponents
            .fold(Element::new("BaseUnit"), |it, (name, power)| it.with(name, power.to_string()));
        scaled(element, base.factor, base.offset)
    });
    let display_units = definition.display_units.iter().map(|(name, factor, offset)| {
        scaled(Element::new("DisplayUnit").with("name", name), *factor, *offset)
    });
    Element::new("Unit").with("name", &definition.name).holding(base).holding(display_units)
}
