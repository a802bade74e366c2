//! A description as XML.

use serde::Serialize;

use super::{Enumeration, ModelDescription, StartValue, UnitDefinition, Unknown, Variable, schema};
use crate::slot::Type;

impl ModelDescription {
    /// The content of `modelDescription.xml`.
    pub fn to_xml(&self) -> String {
        let categories = ["logStatusWarning", "logStatusError"]
            .map(|name| schema::Category { name: name.into() });
        // Any model's `event` may move a state.
        let may_jump = |index| {
            self.model_exchange.is_some()
                && self.variables.iter().any(|each| each.derivative_of == Some(index))
        };
        let root = schema::Root {
            version: "2.0".into(),
            name: self.name.clone(),
            guid: self.guid.clone(),
            description: self.description.clone(),
            generation_tool: self.generation_tool.clone(),
            naming: "structured".into(),
            event_indicators: self.model_exchange.as_ref().map(|_| self.event_indicators),
            model_exchange: self.model_exchange.clone(),
            co_simulation: self.co_simulation.clone(),
            units: schema::Units { list: self.units.iter().map(unit).collect() },
            types: schema::Types { list: self.enumerations.iter().map(enumeration).collect() },
            categories: schema::Categories { list: categories.into() },
            experiment: self.experiment.clone(),
            variables: Some(schema::Variables {
                list: self
                    .variables
                    .iter()
                    .enumerate()
                    .map(|(index, each)| variable(each, may_jump(index)))
                    .collect(),
            }),
            structure: Some(schema::Structure {
                outputs: unknowns(&self.outputs),
                derivatives: unknowns(&self.derivatives),
                initial_unknowns: unknowns(&self.initial_unknowns),
            }),
        };
        let mut xml = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
        let mut serializer =
            quick_xml::se::Serializer::with_root(&mut xml, Some("fmiModelDescription"))
                .expect("the root's name is valid");
        serializer.indent(' ', 2);
        root.serialize(serializer).expect("the schema's types always serialise");
        xml + "\n"
    }
}

fn unit(definition: &UnitDefinition) -> schema::Unit {
    let unless_one = |factor: f64| (factor != 1.0).then_some(factor);
    let base = definition.base.map(|base| {
        let [kilogram, metre, second, ampere, kelvin, mole, candela, radian] = base.exponents;
        let (factor, offset) = (unless_one(base.factor), base.offset);
        schema::BaseUnit {
            kilogram,
            metre,
            second,
            ampere,
            kelvin,
            mole,
            candela,
            radian,
            factor,
            offset,
        }
    });
    let display_units = (definition.display_units.iter().cloned()).map(|(name, factor, offset)| {
        schema::DisplayUnit { name, factor: unless_one(factor), offset }
    });
    schema::Unit { name: definition.name.clone(), base, display_units: display_units.collect() }
}

fn enumeration(enumeration: &Enumeration) -> schema::Typed {
    let items = (enumeration.items.iter().cloned())
        .map(|(name, value, description)| schema::Item { name, value: Some(value), description });
    let attributes = schema::Attributes { items: items.collect(), ..Default::default() };
    schema::Typed {
        name: enumeration.name.clone(),
        enumeration: Some(attributes),
        ..Default::default()
    }
}

fn variable(variable: &Variable, reinit: bool) -> schema::Typed {
    let number = |value: f64| match variable.ty {
        Type::Real => format!("{value:?}"),
        Type::Boolean => (value != 0.0).to_string(),
        _ => (value as i32).to_string(),
    };
    let attributes = schema::Attributes {
        declared_type: variable.declared_type.clone(),
        unit: variable.unit.clone(),
        display_unit: variable.display_unit.clone(),
        relative: variable.relative,
        min: variable.min.map(number),
        max: variable.max.map(number),
        nominal: variable.nominal.map(number),
        start: variable.start.as_ref().map(|start| match start {
            StartValue::Number(value) => number(*value),
            StartValue::Text(text) => text.clone(),
        }),
        derivative: variable.derivative_of.map(|index| index + 1),
        reinit,
        items: Vec::new(),
    };
    let mut typed = schema::Typed {
        name: variable.name.clone(),
        reference: Some(variable.reference),
        description: variable.description.clone(),
        causality: Some(variable.causality),
        variability: Some(variable.variability),
        initial: variable.initial,
        ..Default::default()
    };
    *match variable.ty {
        Type::Real => &mut typed.real,
        Type::Integer => &mut typed.integer,
        Type::Boolean => &mut typed.boolean,
        Type::String => &mut typed.string,
        Type::Enumeration => &mut typed.enumeration,
    } = Some(attributes);
    typed
}

fn unknowns(unknowns: &[Unknown]) -> schema::Unknowns {
    let positions = |indices: &Vec<usize>| {
        indices.iter().map(|index| (index + 1).to_string()).collect::<Vec<_>>().join(" ")
    };
    let list = unknowns.iter().map(|unknown| schema::Unknown {
        index: unknown.index + 1,
        dependencies: unknown.dependencies.as_ref().map(positions),
    });
    schema::Unknowns { list: list.collect() }
}
