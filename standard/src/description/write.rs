//! A description as XML.

use std::collections::HashSet;

use super::{
    Capabilities, Enumeration, Experiment, ModelDescription, UnitDefinition, Unknown, Variable,
};
use crate::annotation::{self, Annotation};
use crate::xml::Element;
use crate::{Type, TypedValue, Unit};

impl ModelDescription {
    /// The content of `modelDescription.xml`.
    pub fn to_xml(&self) -> String {
        let categories = ["logStatusWarning", "logStatusDiscard", "logStatusError"]
            .map(|name| Element::new("Category").with("name", name));
        // Under Model Exchange, any model's `event` may move a state.
        let states = self.variables.iter().filter_map(|variable| variable.derivative_of);
        let may_jump = HashSet::<_>::from_iter(states.filter(|_| self.model_exchange.is_some()));
        let variables = (self.variables.iter().enumerate())
            .map(|(index, each)| variable(each, may_jump.contains(&index)));
        let structure = [
            unknowns("Outputs", &self.outputs),
            unknowns("Derivatives", &self.derivatives),
            unknowns("InitialUnknowns", &self.initial_unknowns),
        ];
        let children = [
            self.model_exchange.clone().map(|can| capabilities("ModelExchange", can)),
            self.co_simulation.clone().map(|can| capabilities("CoSimulation", can)),
            Element::new("UnitDefinitions").holding(self.units.iter().map(unit)).unless_empty(),
            (Element::new("TypeDefinitions").holding(self.enumerations.iter().map(enumeration)))
                .unless_empty(),
            Some(Element::new("LogCategories").holding(categories)),
            Some(experiment(&self.experiment)),
            self.annotation.as_ref().map(|annotation| self.vendor_annotations(annotation)),
            Some(Element::new("ModelVariables").holding(variables)),
            Some(Element::new("ModelStructure").holding(structure.into_iter().flatten())),
        ];
        let root = Element::new("fmiModelDescription")
            .with("fmiVersion", "2.0")
            .with("modelName", &self.name)
            .with("guid", &self.guid)
            .with_some("description", unless_empty(&self.description))
            .with_some("generationTool", unless_empty(&self.generation_tool))
            .with("variableNamingConvention", "structured")
            .with_some(
                "numberOfEventIndicators",
                self.model_exchange.as_ref().map(|_| self.event_indicators),
            );
        root.holding(children.into_iter().flatten()).to_document() + "\n"
    }

    fn vendor_annotations(&self, annotation: &Annotation) -> Element {
        let name = |index: Option<usize>| index.map(|index| &self.variables[index].name);
        let model = Element::new("Model")
            .with("version", annotation::VERSION.to_string())
            .with_some("sampled", annotation.is_sampled.then_some(true))
            .with_some("sampleTime", name(annotation.sample_time))
            .with_some("feedback", name(annotation.feedback))
            .with_some("anyCurrency", annotation.any_currency.then_some(true))
            .holding(annotation.unit_relations.iter().map(|(variable, of)| {
                Element::new("Unit").with("variable", variable).with("of", of)
            }));
        let tool = Element::new("Tool").with("name", annotation::TOOL).holding([model]);
        Element::new("VendorAnnotations").holding([tool])
    }
}

fn unless_empty(text: &str) -> Option<&str> {
    Some(text).filter(|text| !text.is_empty())
}

fn capabilities(interface: &str, mut can: Capabilities) -> Element {
    let element = Element::new(interface).with("modelIdentifier", &can.identifier);
    let flags = can.flags().into_iter().filter(|(_, is_set)| **is_set);
    flags.fold(element, |element, (attribute, _)| element.with(attribute, "true"))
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

fn enumeration(enumeration: &Enumeration) -> Element {
    let items = enumeration.items.iter().map(|(name, value, description)| {
        Element::new("Item")
            .with("name", name)
            .with("value", value.to_string())
            .with_some("description", unless_empty(description))
    });
    let items = Element::new("Enumeration").holding(items);
    Element::new("SimpleType").with("name", &enumeration.name).holding([items])
}

fn variable(variable: &Variable, reinit: bool) -> Element {
    let text = |value: &TypedValue| match value {
        TypedValue::Real(number) => format!("{number:?}"),
        TypedValue::Integer(number) => number.to_string(),
        TypedValue::Boolean(flag) => flag.to_string(),
        TypedValue::String(text) => text.clone(),
    };
    let number = |number: f64| text(&TypedValue::from_number(variable.ty, number));
    let typed = Element::new(&Type::to_string(&variable.ty))
        .with_some("declaredType", variable.declared_type.as_ref())
        .with_some("unit", variable.unit.as_ref())
        .with_some("displayUnit", variable.display_unit.as_ref())
        .with_some("relativeQuantity", variable.relative.then_some(true))
        .with_some("min", variable.min.map(number))
        .with_some("max", variable.max.map(number))
        .with_some("nominal", variable.nominal.map(number))
        .with_some("start", variable.start.as_ref().map(text))
        .with_some("derivative", variable.derivative_of.map(|index| index + 1))
        .with_some("reinit", reinit.then_some(true));
    Element::new("ScalarVariable")
        .with("name", &variable.name)
        .with("valueReference", variable.reference.to_string())
        .with_some("description", unless_empty(&variable.description))
        .with("causality", variable.causality.to_string())
        .with("variability", variable.variability.to_string())
        .with_some("initial", variable.initial)
        .holding([typed])
}

fn unknowns(list: &str, unknowns: &[Unknown]) -> Option<Element> {
    let positions = |indices: &Vec<usize>| {
        Vec::from_iter(indices.iter().map(|index| (index + 1).to_string())).join(" ")
    };
    let entries = unknowns.iter().map(|unknown| {
        Element::new("Unknown")
            .with("index", (unknown.index + 1).to_string())
            .with_some("dependencies", unknown.dependencies.as_ref().map(positions))
    });
    Element::new(list).holding(entries).unless_empty()
}
