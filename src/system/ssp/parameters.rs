//! Parameter bindings: sets of values, and the mappings that rename and transform them.

use std::collections::HashMap;
use std::path::Path;

use super::files::File;
use super::units::{NamedUnit, Transformation, Units, value_table};
use super::xml::{Element, SspElement};
use crate::error::Place;
use crate::{Result, Value};

/// A value for whatever has this name below the owner of the binding.
#[derive(Clone)]
pub struct Parameter {
    pub name: String,
    /// A fault in it counts only where it reaches a variable, since a set may hold any others.
    pub value: Result<Value>,
    pub unit: Option<NamedUnit>,
    pub transformation: Transformation,
    pub place: Option<Place>,
}

impl Parameter {
    pub fn with(&self, value: Result<Value>) -> Self {
        let Self { name, unit, transformation, place, .. } = self;
        Self {
            name: name.clone(),
            value,
            unit: unit.clone(),
            transformation: *transformation,
            place: place.clone(),
        }
    }
}

/// Where the `source` of a binding or a mapping is looked for.
pub struct Bases<'a> {
    pub description: &'a File<'a>,
    /// The file of the component that owns the binding.
    pub component: Option<&'a File<'a>>,
}

pub fn read(binding: &Element, bases: &Bases, units: &Units) -> Result<Vec<Parameter>> {
    let file = bases.open(binding, "ParameterSet", "application/x-ssp-parameter-set")?;
    let Some(set) = file.as_ref().or(binding.descendant("ParameterSet")) else {
        return Ok(Vec::new());
    };
    let (units, prefix) = ([&Units::defined_in(set)?, units], binding.get("prefix").unwrap_or(""));
    let parameters = set.list("Parameters").iter().map(|entry| parameter(entry, prefix, units));
    let parameters = parameters.collect::<Result<Vec<_>>>()?;

    let Some(reference) = binding.child("ParameterMapping") else { return Ok(parameters) };
    let file = bases.open(reference, "ParameterMapping", "application/x-ssp-parameter-mapping")?;
    let mapping = file.as_ref().map_or_else(|| reference.required_child("ParameterMapping"), Ok)?;
    let by_name: HashMap<_, _> = parameters.iter().map(|found| (&*found.name, found)).collect();
    let mut mapped = Vec::new();
    for entry in mapping.children.iter().filter(|entry| entry.name == "MappingEntry") {
        // A template has an empty `source` for each entry that nobody has filled in.
        let source = if entry.raw("source").is_some() {
            entry.get("source").unwrap_or("")
        } else {
            entry.required("source")?
        };
        if let Some(&parameter) = by_name.get(source) {
            mapped.push(Parameter {
                name: entry.required("target")?.to_owned(),
                value: parameter.value.clone().and_then(|value| look_up(entry, value)),
                transformation: Transformation::of(entry)?,
                ..parameter.clone()
            });
        }
    }
    Ok(mapped)
}

impl Bases<'_> {
    /// None if the content stands inline.
    fn open(&self, reference: &Element, root: &str, kind: &str) -> Result<Option<Element>> {
        if let Some(other) = reference.get("type").filter(|found| *found != kind) {
            return Err(reference.error(format!("expected the type {kind}, not {other}")));
        }
        let Some(source) = reference.get("source") else { return Ok(None) };
        let opened = match (reference.get("sourceBase"), self.component) {
            (Some("component"), Some(component)) if is_fmu(&component.path()) => {
                component.read_packed_xml(source, root)
            }
            (Some("component"), Some(component)) => {
                component.refer(source).and_then(|file| file.read_xml(root))
            }
            _ => self.description.refer(source).and_then(|file| file.read_xml(root)),
        };
        opened.map(Some).map_err(|error| error.at(reference.place()))
    }
}

fn is_fmu(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("fmu"))
}

/// `units` are those of the set, and those of the description.
fn parameter(entry: &Element, prefix: &str, units: [&Units; 2]) -> Result<Parameter> {
    let name = format!("{prefix}{}", entry.required("name")?);
    let is_value = |child: &&Element| !matches!(child.name.as_str(), "Annotations" | "Dimension");
    let typed = entry.children.iter().find(is_value);
    let typed = typed.ok_or_else(|| entry.error(format!("`{name}` has no value")))?;
    let is_own = typed.get("unit").is_some_and(|unit| units[0].defines(unit));
    Ok(Parameter {
        value: value(entry, typed, &name),
        name,
        unit: units[usize::from(!is_own)].of(typed),
        transformation: Transformation::NONE,
        place: entry.place(),
    })
}

/// An array is one list, row by row.
fn value(entry: &Element, typed: &Element, name: &str) -> Result<Value> {
    let word = |word: &str| match (&*typed.name, word.to_lowercase().as_str()) {
        ("Boolean", "true" | "1") => Ok(true.into()),
        ("Boolean", "false" | "0") => Ok(false.into()),
        ("Boolean", _) => Err(typed.error(format!("`value` is true or false, not `{word}`"))),
        (ty, _) => match (word.parse(), word.parse().ok().filter(|it: &f64| it.is_finite())) {
            (Ok(whole), _) if ty.ends_with("Int64") => Ok(Value::whole(whole)),
            (_, Some(number)) => Ok(number.into()),
            _ => Err(typed.error(format!("value=\"{word}\" is no finite number"))),
        },
    };
    // SSP 2.0 may put values into children.
    let texts =
        typed.raw("value").into_iter().chain(typed.named("Value").filter_map(|it| it.raw("value")));
    let mut values: Vec<Value> = match &*typed.name {
        "String" | "Enumeration" | "Binary" => texts.map(Value::from).collect(),
        _ => texts.flat_map(str::split_whitespace).map(word).collect::<Result<_>>()?,
    };
    match values.len() {
        0 => Err(typed.error(format!("`{name}` has no value"))),
        1 if entry.child("Dimension").is_none() => Ok(values.remove(0)),
        _ => Ok(Value::Array(values)),
    }
}

/// A value that the entry's table does not list stays as it is.
fn look_up(entry: &Element, value: Value) -> Result<Value> {
    if let Value::Array(items) = value {
        return items
            .into_iter()
            .map(|item| look_up(entry, item))
            .collect::<Result<_>>()
            .map(Value::Array);
    }
    if let (Some(table), Value::Text(_)) = (entry.child("IntegerMappingTransformation"), &value) {
        let error = table.error(format!("{value} is a name, and this table maps numbers"));
        return Err(error.help("use an EnumerationMappingTransformation"));
    }
    for row in value_table(entry).iter().flat_map(|table| &table.children) {
        let cell = |attribute| -> Result<Value> {
            let text = row.required(attribute)?;
            Ok(match value {
                Value::Boolean(_) => row.flag(attribute)?.into(),
                Value::Number(_) => row.number(attribute)?.unwrap_or_default().into(),
                _ => text.into(),
            })
        };
        if cell("source")? == value {
            return cell("target");
        }
    }
    Ok(value)
}
