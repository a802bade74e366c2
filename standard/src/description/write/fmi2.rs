//! The description of FMI 2.0.

use super::{experiment, items, text, unit, with_quantity, with_role};
use crate::Type;
use crate::annotation::{self, Annotation, Array};
use crate::description::{Capabilities, Enumeration, ModelDescription, Unknown, Variable};
use crate::xml::Element;

impl ModelDescription {
    /// The content of `modelDescription.xml`.
    pub fn to_xml(&self) -> String {
        let may_jump = self.states_that_may_jump();
        let variables = (self.variables.iter().enumerate())
            .map(|(index, each)| variable(each, may_jump.contains(&index)));
        let structure = [
            unknowns("Outputs", &self.outputs),
            unknowns("Derivatives", &self.derivatives),
            unknowns("InitialUnknowns", &self.initial_unknowns),
        ];
        let own =
            self.annotation.as_ref().map(|it| self.model_annotation(it)).or(self.system_mark());
        let children = [
            self.model_exchange.clone().map(|can| capabilities("ModelExchange", can)),
            self.co_simulation.clone().map(|can| capabilities("CoSimulation", can)),
            Element::new("UnitDefinitions").holding(self.units.iter().map(unit)).unless_empty(),
            (Element::new("TypeDefinitions").holding(self.enumerations.iter().map(enumeration)))
                .unless_empty(),
            Some(self.log_categories()),
            Some(experiment(&self.experiment)),
            own.map(|own| {
                let tool = Element::new("Tool").with("name", annotation::TOOL).holding([own]);
                Element::new("VendorAnnotations").holding([tool])
            }),
            Some(Element::new("ModelVariables").holding(variables)),
            Some(Element::new("ModelStructure").holding(structure.into_iter().flatten())),
        ];
        let root = self.root("2.0", "guid").with_some(
            "numberOfEventIndicators",
            self.model_exchange.as_ref().map(|_| self.event_indicators),
        );
        root.holding(children.into_iter().flatten()).to_document() + "\n"
    }

    fn model_annotation(&self, annotation: &Annotation) -> Element {
        let name = |index: Option<usize>| index.map(|index| &self.variables[index].name);
        let array = |(&first, array): (&usize, &Array)| {
            let element = Element::new("Array").with("variable", &self.variables[first].name);
            match array {
                Array::Elements(length) => element.with("length", length.to_string()),
                Array::Text { rank } => element.with("rank", rank.to_string()),
            }
        };
        Element::new("Model")
            .with("version", annotation::VERSION.to_string())
            .with_some("sampled", annotation.is_sampled.then_some(true))
            .with_some("sampleTime", name(annotation.sample_time))
            .with_some("feedback", name(annotation.feedback))
            .with_some("anyCurrency", annotation.any_currency.then_some(true))
            .holding(annotation.unit_relations.iter().map(|(variable, of)| {
                Element::new("Unit").with("variable", variable).with("of", of)
            }))
            .holding(annotation.arrays.iter().map(array))
    }
}

fn capabilities(interface: &str, mut can: Capabilities) -> Element {
    let element = Element::new(interface).with("modelIdentifier", &can.identifier);
    let flags = can.flags().into_iter().filter(|(_, is_set)| **is_set);
    flags.fold(element, |element, (attribute, _)| element.with(attribute, "true"))
}

fn enumeration(enumeration: &Enumeration) -> Element {
    let items = Element::new("Enumeration").holding(items(enumeration));
    Element::new("SimpleType").with("name", &enumeration.name).holding([items])
}

fn variable(variable: &Variable, reinit: bool) -> Element {
    let typed = with_quantity(Element::new(&Type::to_string(&variable.ty)), variable)
        .with_some("start", variable.start.as_ref().map(text))
        .with_some("derivative", variable.derivative_of.map(|index| index + 1))
        .with_some("reinit", reinit.then_some(true));
    with_role(Element::new("ScalarVariable"), variable).holding([typed])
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
