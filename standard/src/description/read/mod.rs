//! A description from XML, whichever tool wrote it. This file has what the versions share.

mod fmi1;
mod fmi2;
mod fmi3;

use std::collections::HashMap;
use std::str::FromStr;

use super::{
    Capabilities, Causality, Enumeration, Experiment, Initial, MAX_VARIABLES, ModelDescription,
    UnitDefinition, Variability, Variable, Version, spelling,
};
use crate::annotation::PackedSystem;
use crate::xml::{Element, Error, Result};
use crate::{Type, TypedValue, Unit};

impl ModelDescription {
    /// Reads the content of a `modelDescription.xml` that keeps to the schema's spelling.
    pub fn from_xml(xml: &str) -> Result<Self> {
        read(&parse("modelDescription.xml".into(), xml.into())?)
    }

    /// Reads a file of this name. If attributes had to be mended first, it also says which.
    pub fn from_any_xml(name: String, xml: String) -> Result<(Self, Option<String>)> {
        let mut root = parse(name, xml)?;
        read(&root).map(|description| (description, None)).or_else(|error| {
            let changes = spelling::mend(&mut root).ok_or(error)?;
            Ok((read(&root)?, Some(changes)))
        })
    }
}

fn parse(name: String, xml: String) -> Result<Element> {
    // Counted first, since the tree takes many times the memory of its text.
    let count = xml.matches("<ScalarVariable").count() + xml.matches("<SimpleType").count();
    if count > MAX_VARIABLES {
        return Err(Error::new(format!(
            "{name} has more than {MAX_VARIABLES} variables and types"
        )));
    }
    Element::parse(name, xml)
}

fn read(root: &Element) -> Result<ModelDescription> {
    let Some(version) = root.raw("fmiVersion") else {
        return Err(
            root.fault("this is no model description: its root element has no `fmiVersion`")
        );
    };
    match version.trim().split('.').next() {
        Some("1") => fmi1::read(root),
        Some("2") => fmi2::read(root),
        // The drafts of FMI 3.0 have other functions under the same names.
        Some("3") if !version.contains("alpha") => fmi3::read(root),
        _ => {
            Err(root
                .fault(format!("this is FMI {version}, and only 1.0, 2.0 and 3.0 are supported")))
        }
    }
}

fn outline(root: &Element, version: Version) -> Result<ModelDescription> {
    Ok(ModelDescription {
        version,
        name: text(root, "modelName"),
        guid: text(root, "guid"),
        description: text(root, "description"),
        generation_tool: text(root, "generationTool"),
        experiment: root
            .child("DefaultExperiment")
            .map(experiment)
            .transpose()?
            .unwrap_or_default(),
        ..ModelDescription::default()
    })
}

/// From the element that holds our annotation.
fn packed_system(own: Option<&Element>) -> Result<Option<PackedSystem>> {
    let mark = own.and_then(|own| own.child("System"));
    let Some(mark) = mark else { return Ok(None) };
    Ok(Some(PackedSystem {
        is_solved: flag(mark, "solved")?,
        is_dated: flag(mark, "dated")?,
        record_interval: value(mark, "recordInterval")?,
    }))
}

fn text(element: &Element, attribute: &str) -> String {
    element.raw(attribute).unwrap_or_default().to_owned()
}

fn value<T: FromStr>(element: &Element, attribute: &str) -> Result<Option<T>> {
    let parse = |text: &str| {
        let message = || format!("`{}` cannot have {attribute}=\"{text}\"", element.name);
        text.trim().parse().map_err(|_| element.fault(message()))
    };
    element.raw(attribute).map(parse).transpose()
}

fn flag(element: &Element, attribute: &str) -> Result<bool> {
    match element.raw(attribute).map(str::trim) {
        Some("1") => Ok(true),
        Some("0") => Ok(false),
        _ => Ok(value(element, attribute)?.unwrap_or(false)),
    }
}

fn capabilities(element: &Element) -> Result<Capabilities> {
    let mut capabilities = Capabilities {
        identifier: text(element, "modelIdentifier"),
        source_files: element.entries("SourceFiles", "File").map(|it| text(it, "name")).collect(),
        ..Capabilities::default()
    };
    for (attribute, field) in capabilities.flags() {
        *field = flag(element, attribute)?;
    }
    Ok(capabilities)
}

fn experiment(element: &Element) -> Result<Experiment> {
    // Some tools write `INF` for "no stop time".
    let number = |name| Ok(value::<f64>(element, name)?.filter(|number| number.is_finite()));
    Ok(Experiment {
        start: number("startTime")?,
        stop: number("stopTime")?,
        tolerance: number("tolerance")?,
        step: number("stepSize")?,
    })
}

/// The child of a `ScalarVariable` or a `SimpleType` that gives its type.
fn typed(element: &Element) -> Option<(Type, &Element)> {
    let types = [
        (Type::Real, "Real"),
        (Type::Integer, "Integer"),
        (Type::Boolean, "Boolean"),
        (Type::String, "String"),
        (Type::Enumeration, "Enumeration"),
    ];
    types.into_iter().find_map(|(ty, name)| Some((ty, element.child(name)?)))
}

/// The element that has a variable's type, and the declared type that it borrows from.
struct Typed<'a> {
    ty: Type,
    own: &'a Element,
    declared: Option<&'a Element>,
}

impl<'a> Typed<'a> {
    fn new(ty: Type, own: &'a Element, types: &HashMap<&str, &'a Element>) -> Self {
        Self {
            ty,
            own,
            declared: own.raw("declaredType").and_then(|name| types.get(name).copied()),
        }
    }

    fn inherit(&self, attribute: &str) -> Option<&str> {
        let text = self.own.raw(attribute).or_else(|| self.declared?.raw(attribute));
        text.filter(|text| !text.trim().is_empty())
    }

    fn number(&self, name: &str, attribute: &str, text: &str) -> Result<f64> {
        let truth = text.trim().to_ascii_lowercase().parse::<bool>().map(f64::from);
        truth.or(text.trim().parse()).map_err(|_| {
            self.own.fault(format!(
                "variable `{name}` has {attribute}=\"{text}\", which is not a number"
            ))
        })
    }

    fn start(&self, name: &str, text: &str) -> Result<TypedValue> {
        Ok(match (self.ty, text.trim().parse()) {
            (Type::String, _) => TypedValue::String(text.to_owned()),
            (Type::Integer, Ok(whole)) => TypedValue::Integer(whole),
            _ => TypedValue::from_number(self.ty, self.number(name, "start", text)?),
        })
    }
}

/// Without a start value or a state, which each version writes in its own way.
fn variable(
    element: &Element,
    typed: &Typed,
    causality: Causality,
    variability: Option<Variability>,
) -> Result<Variable> {
    let name = text(element, "name");
    let number = |attribute| {
        let number = typed.inherit(attribute).map(|text| typed.number(&name, attribute, text));
        number.transpose().map(|number| number.filter(|number| !number.is_nan()))
    };
    let usual = match causality {
        Causality::Parameter | Causality::CalculatedParameter | Causality::StructuralParameter => {
            Variability::Fixed
        }
        _ if typed.ty == Type::Real => Variability::Continuous,
        _ => Variability::Discrete,
    };
    let is_relative = |element: &Element| flag(element, "relativeQuantity");
    Ok(Variable {
        reference: value(element, "valueReference")?
            .ok_or_else(|| element.fault(format!("variable `{name}` has no valueReference")))?,
        description: text(element, "description"),
        causality,
        variability: variability.unwrap_or(usual),
        initial: value::<Initial>(element, "initial")?,
        ty: typed.ty,
        declared_type: typed.own.raw("declaredType").map(str::to_owned),
        start: None,
        unit: typed.inherit("unit").map(str::to_owned),
        display_unit: typed.inherit("displayUnit").map(str::to_owned),
        relative: is_relative(typed.own)? || typed.declared.map_or(Ok(false), is_relative)?,
        min: number("min")?,
        max: number("max")?,
        nominal: number("nominal")?,
        derivative_of: None,
        name,
    })
}

fn unit(element: &Element) -> Result<UnitDefinition> {
    let scale = |element: &Element| {
        Ok((value(element, "factor")?.unwrap_or(1.0), value(element, "offset")?.unwrap_or(0.0)))
    };
    let base = |element: &Element| {
        let ((factor, offset), mut exponents) = (scale(element)?, [0; _]);
        for (exponent, name) in exponents.iter_mut().zip(Unit::BASES) {
            *exponent = value(element, name)?.unwrap_or(0);
        }
        Ok(Unit { exponents, factor, offset })
    };
    let shown = |it: &Element| scale(it).map(|(factor, offset)| (text(it, "name"), factor, offset));
    // FMI 3.0 also has display units that are reciprocals, which no factor expresses.
    let linear = element.named("DisplayUnit").filter(|it| !it.flag("inverse").unwrap_or(true));
    Ok(UnitDefinition {
        name: text(element, "name"),
        base: element.child("BaseUnit").map(base).transpose()?,
        display_units: linear.map(shown).collect::<Result<_>>()?,
    })
}

fn enumeration(declaration: &Element, items: &Element) -> Result<Enumeration> {
    let item = |(item, position): (&Element, i32)| {
        let value = value(item, "value")?.unwrap_or(position);
        Ok((text(item, "name"), value, text(item, "description")))
    };
    let items = items.named("Item").zip(1..).map(item).collect::<Result<_>>()?;
    Ok(Enumeration { name: text(declaration, "name"), items })
}
