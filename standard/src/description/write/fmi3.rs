//! The description of FMI 3.0 for one of our own FMUs, from that of FMI 2.0.
//!
//! The annotation tells which variables make up arrays. An array keeps the value reference of its
//! first element.

use std::collections::{BTreeSet, HashSet};

use super::{experiment, items, text, unit, with_quantity, with_role};
use crate::annotation::{self, Array};
use crate::description::{Capabilities, Causality, ModelDescription, Unknown, Variable};
use crate::fmi2::Reference;
use crate::fmi3::Storage;
use crate::fmi3::own::{EVENT_INDICATORS, TIME, length_of};
use crate::xml::Element;
use crate::{Type, TypedValue};

/// Lists of everything grow with the square of this.
const MAX_VARIABLES_LISTED: usize = 2000;

struct Writer<'a> {
    model: &'a ModelDescription,
    /// For each variable, the first of its array, or itself.
    firsts: Vec<usize>,
    may_jump: HashSet<usize>,
    names: HashSet<&'a str>,
}

impl ModelDescription {
    /// The content of `modelDescription.xml` in FMI 3.0.
    pub fn to_fmi3_xml(&self) -> String {
        let writer = Writer::new(self);
        let enumerations = self.enumerations.iter().map(|enumeration| {
            Element::new("EnumerationType")
                .with("name", &enumeration.name)
                .holding(items(enumeration))
        });
        let second = self.units.iter().all(|unit| unit.name != "s").then(|| {
            Element::new("Unit")
                .with("name", "s")
                .holding([Element::new("BaseUnit").with("s", "1")])
        });
        let mark = self
            .system_mark()
            .map(|mark| Element::new("Annotation").with("type", annotation::TOOL).holding([mark]));
        let children = [
            self.model_exchange.as_ref().map(|can| {
                capabilities("ModelExchange", can).with("needsCompletedIntegratorStep", "true")
            }),
            self.co_simulation.as_ref().map(|can| capabilities("CoSimulation", can)),
            Some(
                Element::new("UnitDefinitions")
                    .holding(self.units.iter().map(unit))
                    .holding(second),
            ),
            Element::new("TypeDefinitions").holding(enumerations).unless_empty(),
            Some(self.log_categories()),
            Some(experiment(&self.experiment)),
            Some(writer.variables()),
            Some(writer.structure()),
            Element::new("Annotations").holding(mark).unless_empty(),
        ];
        self.root("3.0", "instantiationToken").holding(children.into_iter().flatten()).to_document()
            + "\n"
    }
}

fn capabilities(interface: &str, can: &Capabilities) -> Element {
    let flags = [
        ("needsExecutionTool", can.needs_execution_tool),
        ("canBeInstantiatedOnlyOncePerProcess", can.once_per_process),
        ("canGetAndSetFMUState", can.saves_state),
        ("canSerializeFMUState", can.serializes_state),
        ("providesDirectionalDerivatives", can.directional_derivatives),
        ("canHandleVariableCommunicationStepSize", can.variable_step),
    ];
    let element = Element::new(interface).with("modelIdentifier", &can.identifier);
    flags
        .into_iter()
        .fold(element, |element, (name, is_set)| element.with_some(name, is_set.then_some(true)))
}

impl<'a> Writer<'a> {
    fn new(model: &'a ModelDescription) -> Self {
        let names = model
            .variables
            .iter()
            .map(|it| it.name.split('[').next().unwrap_or_default())
            .collect();
        let mut writer =
            Self { model, firsts: Vec::new(), may_jump: model.states_that_may_jump(), names };
        while writer.firsts.len() < model.variables.len() {
            let first = writer.firsts.len();
            let length =
                if let Some(Array::Elements(length)) = writer.array(first) { length } else { 1 };
            writer.firsts.extend(vec![first; length]);
        }
        writer
    }

    /// The array that begins at a variable. A derivative has the shape of its state.
    fn array(&self, first: usize) -> Option<Array> {
        let state = self.model.variables[first].derivative_of.unwrap_or(first);
        self.model.annotation.as_ref()?.arrays.get(&state).copied()
    }

    fn reference(&self, index: usize) -> Reference {
        self.model.variables[self.firsts[index]].reference
    }

    /// For a variable that the model does not have itself.
    fn added(&self, storage: &str, name: &str, reference: Reference) -> Element {
        let mut name = name.to_owned();
        while self.names.contains(&*name) {
            name.push('_');
        }
        Element::new(storage).with("name", name).with("valueReference", reference.to_string())
    }

    fn has_indicators(&self) -> bool {
        self.model.event_indicators > 0 && self.model.model_exchange.is_some()
    }

    fn variables(&self) -> Element {
        let time = self.added("Float64", "time", TIME).with("causality", "independent");
        let own = (0..self.firsts.len()).filter(|&index| self.firsts[index] == index);
        let indicators = self.has_indicators().then(|| {
            let length =
                Element::new("Dimension").with("start", self.model.event_indicators.to_string());
            self.added("Float64", "event_indicators", EVENT_INDICATORS).holding([length])
        });
        Element::new("ModelVariables")
            .holding([time.with("variability", "continuous").with("unit", "s")])
            .holding(own.flat_map(|first| self.declare(first)))
            .holding(indicators)
    }

    /// A variable, after the structural parameters that it needs.
    fn declare(&self, first: usize) -> Vec<Element> {
        let variable = &self.model.variables[first];
        let element = |variable: &Variable| {
            with_quantity(
                with_role(Element::new(Storage::of(variable.ty).name()), variable),
                variable,
            )
            .with_some("derivative", variable.derivative_of.map(|state| self.reference(state)))
            .with_some("reinit", self.may_jump.contains(&first).then_some(true))
        };
        let start = variable.start.as_ref().map(text);
        match self.array(first) {
            None if variable.ty == Type::String => {
                vec![
                    element(variable)
                        .holding(start.map(|text| Element::new("Start").with("value", text))),
                ]
            }
            None => vec![element(variable).with_some("start", start)],
            Some(Array::Elements(length)) => {
                let whole = |text: &str| text.replace("[1]", "");
                let description = match variable.derivative_of {
                    Some(_) => whole(&variable.description),
                    None => variable.description.clone(),
                };
                let starts = self.model.variables[first..first + length]
                    .iter()
                    .map(|it| it.start.as_ref().map(text));
                let array = element(&Variable {
                    name: whole(&variable.name),
                    description,
                    ..variable.clone()
                })
                .with_some("start", starts.collect::<Option<Vec<_>>>().map(|it| it.join(" ")));
                vec![array.holding([Element::new("Dimension").with("start", length.to_string())])]
            }
            Some(Array::Text { rank }) => {
                let (shape, starts) = numbers(variable.start.as_ref());
                let words: &[&str] = if rank == 1 { &["length"] } else { &["rows", "columns"] };
                let length = |axis: usize| length_of(variable.reference, axis);
                let parameters = words.iter().enumerate().map(|(axis, word)| {
                    self.added("UInt64", &format!("{}_{word}", variable.name), length(axis))
                        .with("description", format!("The {word} of {}.", variable.name))
                        .with("causality", Causality::StructuralParameter.to_string())
                        .with("variability", "fixed")
                        .with("start", shape[axis + 2 - words.len()].to_string())
                });
                let dimension = |axis| {
                    Element::new("Dimension").with("valueReference", length(axis).to_string())
                };
                let array =
                    element(&Variable { ty: Type::Real, ..variable.clone() }).with("start", starts);
                parameters.chain([array.holding((0..words.len()).map(dimension))]).collect()
            }
        }
    }

    /// FMI 2.0 takes it for granted that anything may depend on time and on the parameters.
    /// Where it has no list, one is made all the same, since CasADi reads no entry without.
    fn dependencies(&self, unknown: &Unknown, is_initial: bool) -> Option<String> {
        let variables = &self.model.variables;
        let is_parameter = |&index: &usize| variables[index].causality == Causality::Parameter;
        let knowns = match &unknown.dependencies {
            Some(knowns) => {
                Vec::from_iter((0..variables.len()).filter(is_parameter).chain(knowns.clone()))
            }
            None if variables.len() > MAX_VARIABLES_LISTED => return None,
            None if is_initial => {
                Vec::from_iter((0..variables.len()).filter(|&it| variables[it].takes_start_value()))
            }
            None => {
                let states = variables.iter().filter_map(|variable| variable.derivative_of);
                Vec::from_iter(
                    (0..variables.len()).filter(|&it| variables[it].is_given()).chain(states),
                )
            }
        };
        let references = BTreeSet::from_iter(knowns.into_iter().map(|index| self.reference(index)));
        Some(
            Vec::from_iter([TIME].into_iter().chain(references).map(|it| it.to_string())).join(" "),
        )
    }

    fn structure(&self) -> Element {
        let entries = |kind: &'static str, unknowns: &'a [Unknown]| {
            unknowns.iter().filter(|it| self.firsts[it.index] == it.index).map(move |unknown| {
                Element::new(kind)
                    .with("valueReference", self.reference(unknown.index).to_string())
                    .with_some("dependencies", self.dependencies(unknown, kind == "InitialUnknown"))
            })
        };
        let indicators =
            Element::new("EventIndicator").with("valueReference", EVENT_INDICATORS.to_string());
        Element::new("ModelStructure")
            .holding(entries("Output", &self.model.outputs))
            .holding(entries("ContinuousStateDerivative", &self.model.derivatives))
            .holding(entries("InitialUnknown", &self.model.initial_unknowns))
            .holding(self.has_indicators().then_some(indicators))
    }
}

/// The rows, columns and numbers of a text such as `[[1.0, 2.0]]`. No length may start at zero, so
/// an empty array becomes one NaN.
fn numbers(start: Option<&TypedValue>) -> ([usize; 2], String) {
    let text = start.map(text).unwrap_or_default();
    let words = Vec::from_iter(text.split(['[', ']', ',', ' ']).filter(|word| !word.is_empty()));
    let rows = text.matches('[').count().saturating_sub(1).max(1);
    if words.is_empty() {
        ([1, 1], "NaN".to_owned())
    } else {
        ([rows, words.len() / rows], words.join(" "))
    }
}
