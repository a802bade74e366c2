//! A description from XML, whichever tool wrote it.

use std::collections::HashMap;
use std::str::FromStr;

use super::{
    Capabilities, Causality, Enumeration, Experiment, Initial, ModelDescription, UnitDefinition,
    Unknown, Variability, Variable, spelling,
};
use crate::annotation::{self, Annotation};
use crate::xml::{Element, Error, Result};
use crate::{Type, TypedValue, Unit};

const MAX_VARIABLES: usize = 1_000_000;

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
    let root = Element::parse(name, xml)?;
    // Other versions would fail on some detail.
    match root.raw("fmiVersion") {
        Some(version) if version.starts_with("2.") => Ok(root),
        Some(version) => {
            Err(root.fault(format!("this is FMI {version}, and only FMI 2.0 is supported")))
        }
        None => {
            Err(root.fault("this is no model description: its root element has no `fmiVersion`"))
        }
    }
}

fn read(root: &Element) -> Result<ModelDescription> {
    let declared = || root.entries("TypeDefinitions", "SimpleType");
    let types =
        HashMap::from_iter(declared().filter_map(|it| Some((it.raw("name")?, typed(it)?.1))));
    let variables = root.entries("ModelVariables", "ScalarVariable");
    let variables = variables.map(|it| variable(it, &types)).collect::<Result<Vec<_>>>()?;
    let structure = |list| unknowns(root.child("ModelStructure"), list, variables.len());
    let enumerations = declared().filter_map(|it| Some(enumeration(it, it.child("Enumeration")?)));
    Ok(ModelDescription {
        name: text(root, "modelName"),
        guid: text(root, "guid"),
        description: text(root, "description"),
        generation_tool: text(root, "generationTool"),
        event_indicators: value(root, "numberOfEventIndicators")?.unwrap_or(0),
        model_exchange: root.child("ModelExchange").map(capabilities).transpose()?,
        co_simulation: root.child("CoSimulation").map(capabilities).transpose()?,
        units: root.entries("UnitDefinitions", "Unit").map(unit).collect::<Result<_>>()?,
        enumerations: enumerations.collect::<Result<_>>()?,
        experiment: root
            .child("DefaultExperiment")
            .map(experiment)
            .transpose()?
            .unwrap_or_default(),
        annotation: own_annotation(root, &variables)?,
        outputs: structure("Outputs")?,
        derivatives: structure("Derivatives")?,
        initial_unknowns: structure("InitialUnknowns")?,
        variables,
    })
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
    let mut capabilities =
        Capabilities { identifier: text(element, "modelIdentifier"), ..Capabilities::default() };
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

fn own_annotation(root: &Element, variables: &[Variable]) -> Result<Option<Annotation>> {
    let find = |name: &str| variables.iter().position(|variable| variable.name == name);
    let mut tools = root.entries("VendorAnnotations", "Tool");
    let own = tools.find(|tool| tool.raw("name") == Some(annotation::TOOL));
    let Some(model) = own.and_then(|tool| tool.child("Model")) else {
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
    }))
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

fn variable(element: &Element, types: &HashMap<&str, &Element>) -> Result<Variable> {
    let name = text(element, "name");
    let fault = |cause: &str| element.fault(format!("variable `{name}` {cause}"));
    let (ty, own) = typed(element).ok_or_else(|| fault("has no type"))?;
    let declared = own.raw("declaredType").and_then(|name| types.get(name));
    let inherit = |attribute| {
        let text = own.raw(attribute).or_else(|| declared?.raw(attribute));
        text.filter(|text| !text.trim().is_empty())
    };
    let number = |attribute: &str, text: &str| {
        let truth = text.trim().to_ascii_lowercase().parse::<bool>().map(f64::from);
        let number = truth.or(text.trim().parse());
        number.map_err(|_| fault(&format!("has {attribute}=\"{text}\", which is not a number")))
    };
    let inherit_number = |attribute| {
        let number = inherit(attribute).map(|text| number(attribute, text)).transpose();
        number.map(|number| number.filter(|number| !number.is_nan()))
    };
    let causality = value::<Causality>(element, "causality")?.unwrap_or_default();
    let usual = match causality {
        Causality::Parameter | Causality::CalculatedParameter => Variability::Fixed,
        _ if ty == Type::Real => Variability::Continuous,
        _ => Variability::Discrete,
    };
    let is_relative = |element: &Element| flag(element, "relativeQuantity");
    Ok(Variable {
        reference: value(element, "valueReference")?
            .ok_or_else(|| fault("has no valueReference"))?,
        description: text(element, "description"),
        causality,
        variability: value(element, "variability")?.unwrap_or(usual),
        initial: value::<Initial>(element, "initial")?,
        ty,
        declared_type: own.raw("declaredType").map(str::to_owned),
        start: match own.raw("start") {
            Some(text) if ty == Type::String => Some(TypedValue::String(text.to_owned())),
            Some(text) => Some(TypedValue::from_number(ty, number("start", text)?)),
            None => None,
        },
        unit: inherit("unit").map(str::to_owned),
        display_unit: inherit("displayUnit").map(str::to_owned),
        relative: is_relative(own)? || declared.map_or(Ok(false), |it| is_relative(it))?,
        min: inherit_number("min")?,
        max: inherit_number("max")?,
        nominal: inherit_number("nominal")?,
        derivative_of: value::<usize>(own, "derivative")?.and_then(|at| at.checked_sub(1)),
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
    Ok(UnitDefinition {
        name: text(element, "name"),
        base: element.child("BaseUnit").map(base).transpose()?,
        display_units: element.named("DisplayUnit").map(shown).collect::<Result<_>>()?,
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
