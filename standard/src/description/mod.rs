//! `modelDescription.xml`, read and written.

mod enumerations;
pub mod layout;
mod read;
mod spelling;
mod write;

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::annotation::{Annotation, PackedSystem};
use crate::fmi2::Reference;
use crate::fmi3::Storage;
use crate::{Type, TypedValue, Unit};
pub use enumerations::{Enumeration, Enumerations};
use layout::Layout;

const MAX_VARIABLES: usize = 1_000_000;

/// What an FMU says about itself, with declared types resolved.
#[derive(Clone, Debug, Default, PartialEq)]
#[allow(missing_docs, reason = "the fields are the standard's")]
pub struct ModelDescription {
    pub version: Version,
    pub name: String,
    pub guid: String,
    pub description: String,
    pub generation_tool: String,
    pub event_indicators: usize,
    pub model_exchange: Option<Capabilities>,
    pub co_simulation: Option<Capabilities>,
    pub units: Vec<UnitDefinition>,
    pub enumerations: Enumerations,
    pub experiment: Experiment,
    /// Present in the FMUs that fmuloop has made.
    pub annotation: Option<Annotation>,
    /// Present if it is a system that fmuloop has packed, which then has no other annotation.
    pub packed: Option<PackedSystem>,
    pub variables: Vec<Variable>,
    pub outputs: Vec<Unknown>,
    pub derivatives: Vec<Unknown>,
    pub initial_unknowns: Vec<Unknown>,
    /// An interface that it offers and that fmuloop does not run, by its name.
    pub unsupported: Option<&'static str>,
    /// FMI 3: how `variables` stand for what it declares.
    pub layout: Layout,
    /// FMI 1: each negated alias gets a value reference of its own, which leads to the FMU's.
    pub negated: BTreeMap<Reference, Reference>,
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

/// A `ScalarVariable`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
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
    pub start: Option<TypedValue>,
    pub unit: Option<String>,
    pub display_unit: Option<String>,
    pub relative: bool,
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub nominal: Option<f64>,
    /// The index, from zero, of the state whose derivative this is.
    pub derivative_of: Option<usize>,
}

/// The attributes of `CoSimulation` or `ModelExchange`.
#[derive(Clone, Debug, Default, PartialEq)]
#[allow(missing_docs, reason = "the fields are the standard's")]
pub struct Capabilities {
    pub identifier: String,
    pub needs_execution_tool: bool,
    pub variable_step: bool,
    pub interpolates_inputs: bool,
    pub once_per_process: bool,
    pub own_allocator: bool,
    pub saves_state: bool,
    pub serializes_state: bool,
    pub directional_derivatives: bool,
    pub has_event_mode: bool,
    pub evaluates_discrete_states: bool,
    pub source_files: Vec<String>,
}

impl Capabilities {
    fn flags(&mut self) -> [(&'static str, &mut bool); 8] {
        [
            ("needsExecutionTool", &mut self.needs_execution_tool),
            ("canHandleVariableCommunicationStepSize", &mut self.variable_step),
            ("canInterpolateInputs", &mut self.interpolates_inputs),
            ("canBeInstantiatedOnlyOncePerProcess", &mut self.once_per_process),
            ("canNotUseMemoryManagementFunctions", &mut self.own_allocator),
            ("canGetAndSetFMUstate", &mut self.saves_state),
            ("canSerializeFMUstate", &mut self.serializes_state),
            ("providesDirectionalDerivative", &mut self.directional_derivatives),
        ]
    }
}

/// `DefaultExperiment`.
#[derive(Clone, Debug, Default, PartialEq)]
#[allow(missing_docs, reason = "the fields are the standard's")]
pub struct Experiment {
    pub start: Option<f64>,
    pub stop: Option<f64>,
    pub tolerance: Option<f64>,
    pub step: Option<f64>,
}

/// An entry of `ModelStructure`, with indices into the variables counted from zero.
#[derive(Clone, Debug, PartialEq)]
pub struct Unknown {
    /// The variable that is computed.
    pub index: usize,
    /// What it is computed from; `None` means everything.
    pub dependencies: Option<Vec<usize>>,
}

/// Declares enumerations that are read and written as the standard spells them.
macro_rules! keywords {
    ($($(#[$meta:meta])* $name:ident { $($(#[$own:meta])* $item:ident = $word:literal,)* })*) => {$(
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[allow(missing_docs)]
        pub enum $name { $($(#[$own])* $item,)* }

        impl FromStr for $name {
            type Err = ();

            fn from_str(word: &str) -> Result<Self, ()> {
                match word { $($word => Ok(Self::$item),)* _ => Err(()) }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str(match self { $(Self::$item => $word,)* })
            }
        }
    )*};
}

keywords! {
    #[derive(Default)]
    Causality {
        Parameter = "parameter",
        CalculatedParameter = "calculatedParameter",
        Input = "input",
        Output = "output",
        #[default]
        Local = "local",
        Independent = "independent",
        StructuralParameter = "structuralParameter",
    }
    #[derive(Default, Hash)]
    Version {
        Fmi1 = "1.0",
        #[default]
        Fmi2 = "2.0",
        Fmi3 = "3.0",
    }
    Variability {
        Constant = "constant",
        Fixed = "fixed",
        Tunable = "tunable",
        Discrete = "discrete",
        Continuous = "continuous",
    }
    /// The two ways of running an FMU, as a system file spells them.
    #[derive(Hash)]
    Interface {
        CoSimulation = "co-simulation",
        ModelExchange = "model-exchange",
    }
    Initial {
        Exact = "exact",
        Approx = "approx",
        Calculated = "calculated",
    }
}

impl ModelDescription {
    /// What it can do through an interface, if it offers that.
    pub fn interface(&self, interface: Interface) -> Option<&Capabilities> {
        match interface {
            Interface::CoSimulation => self.co_simulation.as_ref(),
            Interface::ModelExchange => self.model_exchange.as_ref(),
        }
    }

    /// The type that a variable has in C.
    pub fn storage(&self, variable: &Variable) -> Storage {
        self.layout.declaration(variable).map_or(Storage::of(variable.ty), |it| it.storage)
    }

    /// That type as the description names it.
    pub fn type_name(&self, variable: &Variable) -> String {
        let declared = self.layout.declaration(variable);
        declared.map_or_else(|| variable.ty.to_string(), |it| it.storage.name().to_owned())
    }

    /// The value reference that the FMU itself knows a variable by.
    pub fn value_reference(&self, variable: &Variable) -> Reference {
        let declared = self.layout.declaration(variable).map(|it| &it.variable.reference);
        *declared.or(self.negated.get(&variable.reference)).unwrap_or(&variable.reference)
    }

    /// Whether a variable has a value only at the ticks of a clock.
    pub fn is_clocked(&self, variable: &Variable) -> bool {
        self.layout.declaration(variable).is_some_and(|it| !it.clocks.is_empty())
    }

    /// The type of an enumeration variable.
    pub fn enumeration(&self, variable: &Variable) -> Option<&Enumeration> {
        self.enumerations.get(variable.declared_type.as_ref()?)
    }
}

impl Variable {
    /// Its causality, in the words that people are shown.
    pub fn role(&self) -> &'static str {
        match self.causality {
            Causality::Parameter if self.variability == Variability::Tunable => "tunable",
            Causality::Parameter => "parameter",
            Causality::CalculatedParameter => "calculated",
            Causality::Input => "input",
            Causality::Output => "output",
            Causality::Local => "local",
            Causality::Independent => "time",
            Causality::StructuralParameter => "structural",
        }
    }

    /// Whether it only ever has the value that it was given: an input or a parameter.
    pub fn is_given(&self) -> bool {
        matches!(
            self.causality,
            Causality::Input | Causality::Parameter | Causality::StructuralParameter
        )
    }

    /// Whether an importer may set it before the run.
    pub fn takes_start_value(&self) -> bool {
        match self.causality {
            _ if self.is_given() => true,
            Causality::Independent => false,
            _ => {
                self.variability != Variability::Constant
                    && matches!(self.initial, Some(Initial::Exact | Initial::Approx))
            }
        }
    }
}
