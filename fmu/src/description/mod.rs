//! `modelDescription.xml`: generated from a declaration, written, and read.

mod generate;
mod read;
mod schema;
mod write;

use serde::{Deserialize, Serialize};

pub(crate) use generate::generate;
pub use read::ReadError;
pub use schema::{Capabilities, Experiment};

use crate::slot::Type;
use crate::units::Unit;

/// What an FMU says about itself, with declared types resolved.
#[derive(Clone, Debug, PartialEq)]
#[allow(missing_docs, reason = "the fields are the standard's")]
pub struct ModelDescription {
    pub name: String,
    pub guid: String,
    pub description: String,
    pub generation_tool: String,
    pub event_indicators: usize,
    pub model_exchange: Option<Capabilities>,
    pub co_simulation: Option<Capabilities>,
    pub units: Vec<UnitDefinition>,
    pub enumerations: Vec<Enumeration>,
    pub experiment: Experiment,
    pub variables: Vec<Variable>,
    pub outputs: Vec<Unknown>,
    pub derivatives: Vec<Unknown>,
    pub initial_unknowns: Vec<Unknown>,
}

/// A unit and the units in which its values may be shown.
#[derive(Clone, Debug, PartialEq)]
pub struct UnitDefinition {
    /// The name that variables use.
    pub name: String,
    /// Its meaning, if the file gives one.
    pub base: Option<Unit>,
    /// Name, factor and offset of each display unit: `shown = factor · value + offset`.
    pub display_units: Vec<(String, f64, f64)>,
}

/// An enumeration type.
#[derive(Clone, Debug, PartialEq)]
pub struct Enumeration {
    /// The name that variables use.
    pub name: String,
    /// Name, value and description of each item.
    pub items: Vec<(String, i32, String)>,
}

/// A `ScalarVariable`.
#[derive(Clone, Debug, PartialEq)]
#[allow(missing_docs, reason = "the fields are the standard's")]
pub struct Variable {
    pub name: String,
    pub reference: u32,
    pub description: String,
    pub causality: Causality,
    pub variability: Variability,
    pub initial: Option<Initial>,
    pub ty: Type,
    pub declared_type: Option<String>,
    pub start: Option<StartValue>,
    pub unit: Option<String>,
    pub display_unit: Option<String>,
    pub relative: bool,
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub nominal: Option<f64>,
    /// The index, from zero, of the state whose derivative this is.
    pub derivative_of: Option<usize>,
}

/// A start value. Every type but String is a number.
#[derive(Clone, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum StartValue {
    Number(f64),
    Text(String),
}

/// An entry of `ModelStructure`, with indices into the variables counted from zero.
#[derive(Clone, Debug, PartialEq)]
pub struct Unknown {
    /// The variable that is computed.
    pub index: usize,
    /// What it is computed from; `None` means everything.
    pub dependencies: Option<Vec<usize>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[allow(missing_docs)]
pub enum Causality {
    Parameter,
    CalculatedParameter,
    Input,
    Output,
    #[default]
    Local,
    Independent,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[allow(missing_docs)]
pub enum Variability {
    Constant,
    Fixed,
    Tunable,
    Discrete,
    #[default]
    Continuous,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[allow(missing_docs)]
pub enum Initial {
    Exact,
    Approx,
    Calculated,
}

impl ModelDescription {
    /// The type of an enumeration variable.
    pub fn enumeration(&self, variable: &Variable) -> Option<&Enumeration> {
        self.enumerations.iter().find(|found| Some(&found.name) == variable.declared_type.as_ref())
    }
}

impl Variable {
    /// Whether it only ever has the value that it was given: an input or a parameter.
    pub fn is_given(&self) -> bool {
        matches!(self.causality, Causality::Input | Causality::Parameter)
    }

    /// Whether an importer may set it before the run.
    pub fn takes_start_value(&self) -> bool {
        match self.causality {
            Causality::Input | Causality::Parameter => true,
            Causality::Independent => false,
            _ => {
                self.variability != Variability::Constant
                    && matches!(self.initial, Some(Initial::Exact | Initial::Approx))
            }
        }
    }
}
