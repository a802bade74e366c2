//! The elements and attributes of `fmi2ModelDescription.xsd`, as serde sees them.

use serde::{Deserialize, Serialize};

use super::{Causality, Initial, Variability};

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// Declares elements whose attributes and children may all be absent, and are left out when they
/// have their default values.
macro_rules! elements {
    ($($(#[$meta:meta])* $name:ident { $($xml:literal => $field:ident: $type:ty,)* })*) => {$(
        $(#[$meta])*
        #[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
        #[allow(missing_docs)]
        pub struct $name {$(
            #[serde(rename = $xml, default, skip_serializing_if = "is_default")]
            pub $field: $type,
        )*}
    )*};
}

elements! {
    Root {
        "@fmiVersion" => version: String,
        "@modelName" => name: String,
        "@guid" => guid: String,
        "@description" => description: String,
        "@generationTool" => generation_tool: String,
        "@variableNamingConvention" => naming: String,
        "@numberOfEventIndicators" => event_indicators: Option<usize>,
        "ModelExchange" => model_exchange: Option<Capabilities>,
        "CoSimulation" => co_simulation: Option<Capabilities>,
        "UnitDefinitions" => units: Units,
        "TypeDefinitions" => types: Types,
        "LogCategories" => categories: Categories,
        "DefaultExperiment" => experiment: Experiment,
        "ModelVariables" => variables: Option<Variables>,
        "ModelStructure" => structure: Option<Structure>,
    }
    /// The attributes of `CoSimulation` or `ModelExchange`.
    Capabilities {
        "@modelIdentifier" => identifier: String,
        "@needsExecutionTool" => needs_execution_tool: bool,
        "@canHandleVariableCommunicationStepSize" => variable_step: bool,
        "@canInterpolateInputs" => interpolates_inputs: bool,
        "@maxOutputDerivativeOrder" => output_derivative_order: u32,
        "@canBeInstantiatedOnlyOncePerProcess" => once_per_process: bool,
        "@canNotUseMemoryManagementFunctions" => own_allocator: bool,
        "@canGetAndSetFMUstate" => saves_state: bool,
        "@canSerializeFMUstate" => serializes_state: bool,
        "@providesDirectionalDerivative" => directional_derivatives: bool,
    }
    /// `DefaultExperiment`.
    Experiment {
        "@startTime" => start: Option<f64>,
        "@stopTime" => stop: Option<f64>,
        "@tolerance" => tolerance: Option<f64>,
        "@stepSize" => step: Option<f64>,
    }
    Units { "Unit" => list: Vec<Unit>, }
    Unit {
        "@name" => name: String,
        "BaseUnit" => base: Option<BaseUnit>,
        "DisplayUnit" => display_units: Vec<DisplayUnit>,
    }
    BaseUnit {
        "@kg" => kilogram: i32,
        "@m" => metre: i32,
        "@s" => second: i32,
        "@A" => ampere: i32,
        "@K" => kelvin: i32,
        "@mol" => mole: i32,
        "@cd" => candela: i32,
        "@rad" => radian: i32,
        "@factor" => factor: Option<f64>,
        "@offset" => offset: f64,
    }
    DisplayUnit {
        "@name" => name: String,
        "@factor" => factor: Option<f64>,
        "@offset" => offset: f64,
    }
    Types { "SimpleType" => list: Vec<Typed>, }
    Categories { "Category" => list: Vec<Category>, }
    Category { "@name" => name: String, }
    Variables { "ScalarVariable" => list: Vec<Typed>, }
    /// A `ScalarVariable` or a `SimpleType`.
    Typed {
        "@name" => name: String,
        "@valueReference" => reference: Option<u32>,
        "@description" => description: String,
        "@causality" => causality: Option<Causality>,
        "@variability" => variability: Option<Variability>,
        "@initial" => initial: Option<Initial>,
        "Real" => real: Option<Attributes>,
        "Integer" => integer: Option<Attributes>,
        "Boolean" => boolean: Option<Attributes>,
        "String" => string: Option<Attributes>,
        "Enumeration" => enumeration: Option<Attributes>,
    }
    /// Numbers stay text here, since their form depends on the element's type.
    Attributes {
        "@declaredType" => declared_type: Option<String>,
        "@unit" => unit: Option<String>,
        "@displayUnit" => display_unit: Option<String>,
        "@relativeQuantity" => relative: bool,
        "@min" => min: Option<String>,
        "@max" => max: Option<String>,
        "@nominal" => nominal: Option<String>,
        "@start" => start: Option<String>,
        "@derivative" => derivative: Option<usize>,
        "@reinit" => reinit: bool,
        "Item" => items: Vec<Item>,
    }
    Item {
        "@name" => name: String,
        "@value" => value: Option<i32>,
        "@description" => description: String,
    }
    Structure {
        "Outputs" => outputs: Unknowns,
        "Derivatives" => derivatives: Unknowns,
        "InitialUnknowns" => initial_unknowns: Unknowns,
    }
    Unknowns { "Unknown" => list: Vec<Unknown>, }
    Unknown {
        "@index" => index: usize,
        "@dependencies" => dependencies: Option<String>,
    }
}
