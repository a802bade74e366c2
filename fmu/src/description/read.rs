//! A description from XML, whichever tool wrote it.

use std::collections::HashMap;

use quick_xml::events::Event;
use serde::Deserialize;

use super::schema::{self, Attributes, Typed};
use super::{
    Causality, Enumeration, Experiment, ModelDescription, StartValue, UnitDefinition, Unknown,
    Variability, Variable,
};
use crate::slot::Type;
use crate::units::Unit;

const MAX_DEPTH: usize = 128;
const MAX_ELEMENTS: usize = 5_000_000;
const MAX_VARIABLES: usize = 1_000_000;

/// Why a text is no FMI 2.0 model description.
#[derive(Debug)]
pub struct ReadError {
    /// The cause.
    pub message: String,
    /// Where in the text it was found, in bytes.
    pub offset: Option<usize>,
}

impl ModelDescription {
    /// Reads the content of `modelDescription.xml`.
    pub fn from_xml(xml: &str) -> Result<Self, ReadError> {
        check_root(xml)?;
        check_limits(xml)?;
        let mut deserializer = quick_xml::de::Deserializer::from_str(xml);
        let root = schema::Root::deserialize(&mut deserializer).map_err(|error| {
            let reader = deserializer.get_ref().get_ref();
            let offset = Some(reader.error_position())
                .filter(|&at| at > 0)
                .unwrap_or(reader.buffer_position());
            ReadError { message: error.to_string(), offset: Some(offset as usize) }
        })?;

        let types: HashMap<_, _> =
            root.types.list.iter().map(|typed| (typed.name.as_str(), typed)).collect();
        let variables = root.variables.iter().flat_map(|variables| &variables.list).map(|typed| {
            variable(typed, &types).map_err(|cause| ReadError {
                message: format!("variable `{}` {cause}", typed.name),
                offset: xml.find(&format!("name=\"{}\"", typed.name)),
            })
        });
        let variables = variables.collect::<Result<Vec<_>, _>>()?;
        let structure = root.structure.unwrap_or_default();
        Ok(Self {
            name: root.name,
            guid: root.guid,
            description: root.description,
            generation_tool: root.generation_tool,
            event_indicators: root.event_indicators.unwrap_or(0),
            model_exchange: root.model_exchange,
            co_simulation: root.co_simulation,
            units: root.units.list.into_iter().map(unit).collect(),
            enumerations: root.types.list.into_iter().filter_map(enumeration).collect(),
            experiment: experiment(root.experiment),
            outputs: unknowns(structure.outputs, variables.len()),
            derivatives: unknowns(structure.derivatives, variables.len()),
            initial_unknowns: unknowns(structure.initial_unknowns, variables.len()),
            variables,
        })
    }
}

/// Looks at the version first, since other versions would fail on some detail.
fn check_root(xml: &str) -> Result<(), ReadError> {
    let mut reader = quick_xml::Reader::from_str(xml);
    loop {
        let offset = Some(reader.buffer_position() as usize);
        let message = match reader.read_event() {
            Ok(Event::Start(root) | Event::Empty(root)) => {
                match root.try_get_attribute("fmiVersion") {
                    Ok(Some(version)) if version.value.starts_with("2.") => return Ok(()),
                    Ok(Some(version)) => {
                        format!("this is FMI {}, and only FMI 2.0 is supported", version.value)
                    }
                    _ => "this is no model description: its root element has no `fmiVersion`"
                        .to_owned(),
                }
            }
            Ok(Event::Eof) => "this is no model description: it has no XML element".to_owned(),
            Ok(_) => continue,
            Err(error) => error.to_string(),
        };
        return Err(ReadError { message, offset });
    }
}

/// Counts before anything is stored. Faults of syntax are left to the reading proper.
fn check_limits(xml: &str) -> Result<(), ReadError> {
    let mut reader = quick_xml::Reader::from_str(xml);
    let (mut depth, mut elements, mut variables) = (0, 0, 0);
    loop {
        let offset = Some(reader.buffer_position() as usize);
        let tag = match reader.read_event() {
            Ok(Event::Start(tag)) => {
                depth += 1;
                tag
            }
            Ok(Event::Empty(tag)) => tag,
            Ok(Event::End(_)) => {
                depth -= 1;
                continue;
            }
            Ok(Event::Eof) | Err(_) => return Ok(()),
            Ok(_) => continue,
        };
        elements += 1;
        variables +=
            usize::from(matches!(tag.local_name().into_inner(), "ScalarVariable" | "SimpleType"));
        let message = if depth > MAX_DEPTH {
            format!("elements are nested more than {MAX_DEPTH} deep")
        } else if variables > MAX_VARIABLES {
            format!("the description has more than {MAX_VARIABLES} variables and types")
        } else if elements > MAX_ELEMENTS {
            format!("the description has more than {MAX_ELEMENTS} elements")
        } else {
            continue;
        };
        return Err(ReadError { message, offset });
    }
}

/// Some tools write `INF` for "no stop time".
fn experiment(given: Experiment) -> Experiment {
    let [start, stop, tolerance, step] = [given.start, given.stop, given.tolerance, given.step]
        .map(|number| number.filter(|number| number.is_finite()));
    Experiment { start, stop, tolerance, step }
}

fn type_of(typed: &Typed) -> Option<(Type, &Attributes)> {
    let elements = [
        (Type::Real, &typed.real),
        (Type::Integer, &typed.integer),
        (Type::Boolean, &typed.boolean),
        (Type::String, &typed.string),
        (Type::Enumeration, &typed.enumeration),
    ];
    elements.into_iter().find_map(|(ty, attributes)| Some((ty, attributes.as_ref()?)))
}

fn variable(typed: &Typed, types: &HashMap<&str, &Typed>) -> Result<Variable, String> {
    let (ty, own) = type_of(typed).ok_or("has no type")?;
    let declared = own
        .declared_type
        .as_deref()
        .and_then(|name| type_of(types.get(name)?))
        .map(|(_, found)| found);
    let inherit = |pick: fn(&Attributes) -> &Option<String>| {
        pick(own)
            .as_ref()
            .or_else(|| pick(declared?).as_ref())
            .filter(|text| !text.trim().is_empty())
            .cloned()
    };
    let inherit_number = |name, pick| {
        let number = inherit(pick).map(|text| number(name, &text)).transpose();
        number.map(|number| number.filter(|number| !number.is_nan()))
    };
    let causality = typed.causality.unwrap_or_default();
    let usual = match causality {
        Causality::Parameter | Causality::CalculatedParameter => Variability::Fixed,
        _ if ty == Type::Real => Variability::Continuous,
        _ => Variability::Discrete,
    };
    Ok(Variable {
        name: typed.name.clone(),
        reference: typed.reference.ok_or("has no valueReference")?,
        description: typed.description.clone(),
        causality,
        variability: typed.variability.unwrap_or(usual),
        initial: typed.initial,
        ty,
        declared_type: own.declared_type.clone(),
        start: match &own.start {
            Some(text) if ty == Type::String => Some(StartValue::Text(text.clone())),
            Some(text) => Some(StartValue::Number(number("start", text)?)),
            None => None,
        },
        unit: inherit(|attributes| &attributes.unit),
        display_unit: inherit(|attributes| &attributes.display_unit),
        relative: own.relative || declared.is_some_and(|declared| declared.relative),
        min: inherit_number("min", |attributes| &attributes.min)?,
        max: inherit_number("max", |attributes| &attributes.max)?,
        nominal: inherit_number("nominal", |attributes| &attributes.nominal)?,
        derivative_of: own.derivative.and_then(|position| position.checked_sub(1)),
    })
}

fn number(attribute: &str, text: &str) -> Result<f64, String> {
    let truth = text.trim().to_ascii_lowercase().parse::<bool>().map(f64::from);
    truth
        .or(text.trim().parse())
        .map_err(|_| format!("has {attribute}=\"{text}\", which is not a number"))
}

fn unit(unit: schema::Unit) -> UnitDefinition {
    let base = unit.base.map(|base| Unit {
        exponents: [
            base.kilogram,
            base.metre,
            base.second,
            base.ampere,
            base.kelvin,
            base.mole,
            base.candela,
            base.radian,
        ],
        factor: base.factor.unwrap_or(1.0),
        offset: base.offset,
    });
    let display_units = unit
        .display_units
        .into_iter()
        .map(|shown| (shown.name, shown.factor.unwrap_or(1.0), shown.offset));
    UnitDefinition { name: unit.name, base, display_units: display_units.collect() }
}

fn enumeration(typed: Typed) -> Option<Enumeration> {
    let items = (typed.enumeration?.items.into_iter().zip(1..))
        .map(|(item, position)| (item.name, item.value.unwrap_or(position), item.description));
    Some(Enumeration { name: typed.name, items: items.collect() })
}

/// An entry that points at no variable is dropped, and a faulty list of dependencies means "all".
fn unknowns(unknowns: schema::Unknowns, variables: usize) -> Vec<Unknown> {
    let index = |position: usize| position.checked_sub(1).filter(|&index| index < variables);
    let indices =
        |text: String| text.split_whitespace().map(|word| index(word.parse().ok()?)).collect();
    let unknown = |entry: schema::Unknown| {
        Some(Unknown {
            index: index(entry.index)?,
            dependencies: entry.dependencies.and_then(indices),
        })
    };
    unknowns.list.into_iter().filter_map(unknown).collect()
}
