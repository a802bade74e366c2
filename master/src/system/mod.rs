//! Components and connections: what to run, checked as it is built.
//!
//! Every method checks its names, types, units and bounds at once, so a mistake is reported at the
//! line that makes it, whichever reader or program that is. What depends on the whole, such as
//! the unit of a general block's signal, waits until the system is [settled](System::settle).

mod arrays;
mod changes;
mod columns;
mod connectors;
mod dates;
mod enumerations;
mod experiment;
mod names;
mod packed_dates;
mod routes;
mod settling;
mod stored;
mod subsystems;
mod units;
pub mod value;
mod wiring;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

pub use connectors::{Connector, End, Signal};
pub use experiment::{AlgorithmKind, Experiment, Importer, Threads, Time};
use fmuloop_standard::TypedValue;
use fmuloop_standard::description::{Causality, Interface, Variable};
use indexmap::{IndexMap, IndexSet};
pub use stored::Stored;
pub(crate) use subsystems::USUAL_TOLERANCE;
pub use subsystems::{InnerExperiment, MAX_DEPTH};
pub(crate) use units::Doubts;
pub use value::Value;
pub use wiring::{Scale, Source};

use serde::{Deserialize, Serialize};

use crate::archive::Fmu;
use crate::error::{Place, require};
use crate::table::Selection;
use crate::{Error, Result};

pub const MAX_COMPONENTS: usize = 100_000;
/// In all components together.
const MAX_VARIABLES: usize = 20_000_000;

#[derive(Clone, Serialize, Deserialize)]
pub struct System {
    pub name: String,
    pub description: String,
    pub experiment: Experiment,
    /// By their paths: `line.valve` is the component `valve` of the subsystem `line`.
    pub components: IndexMap<String, ComponentSpec>,
    /// The paths of the subsystems, each after the one that holds it.
    pub subsystems: IndexSet<String>,
    /// The system's ports by their names, and those of its subsystems by their paths.
    pub connectors: IndexMap<String, Connector>,
    #[serde(skip)]
    pub inner_experiments: Vec<InnerExperiment>,
    /// Whether it is one model, whose variables are named without their component.
    pub is_single: bool,
    /// What settling has found reason to warn of.
    #[serde(skip)]
    pub doubts: Vec<Error>,
    #[serde(skip)]
    inferred: Arc<units::Inferred>,
    variable_count: usize,
    end_count: usize,
}

/// What a system says of one component.
#[derive(Clone, Serialize, Deserialize)]
pub struct ComponentSpec {
    #[serde(skip, default = "stored::no_fmu")]
    pub fmu: Arc<Fmu>,
    pub step: Option<Time>,
    pub isolate: bool,
    /// None leaves it to the algorithm.
    pub interface: Option<Interface>,
    /// The inputs that act on an output at once, in place of those in the description.
    pub feedthrough: Option<Vec<usize>>,
    /// By the index of the variable.
    pub sources: BTreeMap<usize, Source>,
    /// The columns that matrices among the constants are made from.
    pub matrices: BTreeMap<usize, Selection>,
    /// The units that the system states for variables that have none.
    pub units: BTreeMap<usize, String>,
    /// The system's own names for some variables, by their indices.
    pub names: BTreeMap<usize, String>,
    by_own_name: BTreeMap<String, usize>,
    /// For the sources that come through ports.
    routes: BTreeMap<usize, routes::Route>,
    /// The declarations of the arrays that lost their constants with their lengths.
    voided: BTreeSet<usize>,
    #[serde(skip)]
    pub place: Option<Place>,
}

/// One variable of one component, by their indices.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Port {
    pub component: usize,
    pub variable: usize,
}

impl System {
    pub fn new(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            description: String::new(),
            experiment: Experiment::default(),
            components: IndexMap::new(),
            subsystems: IndexSet::new(),
            connectors: IndexMap::new(),
            inner_experiments: Vec::new(),
            is_single: false,
            doubts: Vec::new(),
            inferred: Arc::default(),
            variable_count: 0,
            end_count: 0,
        }
    }

    pub fn single(fmu: Arc<Fmu>) -> Self {
        let interface =
            fmu.description.co_simulation.as_ref().or(fmu.description.model_exchange.as_ref());
        let name = interface.map_or("model", |interface| &interface.identifier).to_owned();
        let mut system = Self {
            description: fmu.description.description.clone(),
            is_single: true,
            variable_count: fmu.variables().len(),
            ..Self::new(&name)
        };
        system.components.insert(name, ComponentSpec::new(fmu, None));
        system
    }

    pub fn check_room_for(&self, fmu: &Fmu) -> Result {
        require!(
            self.components.len() < MAX_COMPONENTS,
            "the system has more than {MAX_COMPONENTS} components"
        );
        require!(
            self.variable_count + fmu.variables().len() <= MAX_VARIABLES,
            "the components have more than {MAX_VARIABLES} variables in all"
        );
        Ok(())
    }

    pub fn add(&mut self, name: &str, fmu: Arc<Fmu>, place: Option<Place>) -> Result {
        check_component_name(name)?;
        self.add_at(name, fmu, place)
    }

    /// Like [`add`](Self::add), with a path that may lead into subsystems.
    pub fn add_at(&mut self, name: &str, fmu: Arc<Fmu>, place: Option<Place>) -> Result {
        self.check_room_for(&fmu)?;
        self.claim_path(name)?;
        self.variable_count += fmu.variables().len();
        self.components.insert(name.to_owned(), ComponentSpec::new(fmu, place));
        self.qualify_names();
        Ok(())
    }

    /// From here on, variables are named with their component.
    pub fn qualify_names(&mut self) {
        if std::mem::take(&mut self.is_single) {
            let component = self.component_name(0).to_owned();
            let Experiment { record, plots, .. } = &mut self.experiment;
            let patterns = record.iter_mut().chain(plots.iter_mut().flatten());
            patterns.for_each(|pattern| *pattern = format!("{component}.{pattern}"));
        }
    }

    /// The relative tolerance that a component's solver is given.
    pub fn tolerance_of(&self, component: usize) -> Option<f64> {
        self.experiment.tolerance.or(self.components[component]
            .fmu
            .description
            .experiment
            .tolerance)
    }
}

fn check_component_name(name: &str) -> Result {
    let is_plain = name.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_alphanumeric() || "_- ".contains(c));
    require!(
        is_plain,
        "`{name}` cannot name a component: use a letter, then letters, digits, `_` and `-`"
    );
    Ok(())
}

impl ComponentSpec {
    fn new(fmu: Arc<Fmu>, place: Option<Place>) -> Self {
        Self {
            fmu,
            step: None,
            isolate: false,
            interface: None,
            feedthrough: None,
            sources: BTreeMap::new(),
            matrices: BTreeMap::new(),
            units: BTreeMap::new(),
            names: BTreeMap::new(),
            by_own_name: BTreeMap::new(),
            routes: BTreeMap::new(),
            voided: BTreeSet::new(),
            place,
        }
    }

    pub fn set_interface(&mut self, name: &str) -> Result {
        let known = [Interface::CoSimulation, Interface::ModelExchange];
        let unknown = |()| {
            let error = Error::input(format!("there is no interface `{name}`"));
            error.suggest(name, known.map(|interface| interface.to_string()))
        };
        let interface = name.parse().map_err(unknown)?;
        self.fmu.offer(interface)?;
        self.interface = Some(interface);
        Ok(())
    }

    /// Adds an input, or all of an array, to those that act on an output at once.
    pub fn add_feedthrough(&mut self, name: &str) -> Result {
        let (fmu, found) = (&self.fmu, self.fmu.find(name));
        let mut inputs = found.map_or_else(|| fmu.elements(name), |index| vec![index]);
        inputs.retain(|&index| fmu.variables()[index].causality == Causality::Input);
        if inputs.is_empty() {
            let names = fmu.indices(Causality::Input).map(|index| &fmu.variables()[index].name);
            let error = Error::input(format!("{} has no input `{name}`", fmu.label()));
            return Err(error.suggest(name, names));
        }
        self.feedthrough.get_or_insert_default().extend(inputs);
        Ok(())
    }

    /// The variables that the system gives a constant.
    pub fn constants(&self) -> impl Iterator<Item = (&Variable, &TypedValue)> {
        self.sources.iter().filter_map(|(&variable, source)| match source {
            Source::Constant { value, .. } => Some((&self.fmu.variables()[variable], value)),
            _ => None,
        })
    }

    /// The values that the system gives structural parameters, as [`Fmu::with_lengths`] takes them.
    pub fn array_lengths(&self) -> Vec<(String, u64)> {
        let layout = &self.fmu.description.layout;
        let lengths = self.constants().filter(|(variable, _)| layout.sizes_arrays(variable));
        let length = |value: &TypedValue| value.number().unwrap_or(0.0) as u64;
        lengths.map(|(variable, value)| (variable.name.clone(), length(value))).collect()
    }
}
