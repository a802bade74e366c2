//! One instance of a packed system: the state machine of FMI around a `Simulation`.
//!
//! The master initialises a system in one go, while an importer sets and reads values in any order.
//! So until time has moved, a new start value drops the simulation, and the next read makes another.

mod access;
mod exchange;
mod guest;
mod starting;
mod stepping;

use std::collections::HashSet;
use std::sync::Arc;

use fmuloop_fmu::internal::abi::{Interface, Request, Resources};
use fmuloop_fmu::{Fault, Result, ensure};
use fmuloop_master::{Simulation, Snapshot};
use fmuloop_standard::TypedValue;

use crate::messages::{Inbox, on_one_line};
use crate::packed::{Loaded, Packed};

pub struct Container {
    loaded: Loaded,
    interface: Interface,
    logs_all: bool,
    progress: Progress,
    run: Option<Run>,
    /// Earlier runs that a saved state still leads back to.
    retired: Vec<Run>,
    /// The messages before time has moved. Each new simulation repeats them.
    said: HashSet<String>,
    /// Last, since the runs may log as they are dropped.
    inbox: Inbox,
}

struct Run {
    simulation: Simulation,
    /// Its saved states share this.
    token: Arc<()>,
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Instantiated,
    Initializing,
    Running,
    Terminated,
    Failed,
}

/// Everything but the simulation that a saved state holds.
#[derive(Clone)]
struct Progress {
    phase: Phase,
    start: f64,
    stop: Option<f64>,
    tolerance: Option<f64>,
    time: f64,
    has_moved: bool,
    /// For each variable, what the importer last gave it, or its start value.
    values: Vec<Option<TypedValue>>,
    /// The same, without what was set for the first step.
    starts: Vec<Option<TypedValue>>,
    /// The variables that were set within one of the system's fixed steps, and wait for its end.
    waiting: Vec<usize>,
    /// Whether the importer has set an input in Initialization Mode. OpenModelica sets none there,
    /// so its first ones after that are start values.
    has_initial_inputs: bool,
    /// Under Model Exchange: the states as the importer last gave or saw them, and whether it gave them.
    states: Vec<f64>,
    are_states_given: bool,
    /// Whether it has given others than it saw.
    are_states_its_own: bool,
}

pub struct State {
    progress: Progress,
    run: Option<(Arc<()>, Snapshot)>,
}

impl Progress {
    fn new(loaded: &Loaded) -> Self {
        let start = loaded.description.experiment.start.unwrap_or(0.0);
        let starts = Vec::from_iter(loaded.description.variables.iter().map(|it| it.start.clone()));
        Self {
            phase: Phase::Instantiated,
            start,
            stop: None,
            tolerance: None,
            time: start,
            has_moved: false,
            values: starts.clone(),
            starts,
            waiting: Vec::new(),
            has_initial_inputs: false,
            states: Vec::new(),
            are_states_given: false,
            are_states_its_own: false,
        }
    }
}

fn fault(error: fmuloop_master::Error) -> Fault {
    Fault::new(on_one_line(&error.to_string()))
}

impl Container {
    pub fn new(request: Request) -> Result<(Self, ())> {
        let inbox = Inbox::new();
        inbox.open();
        let (guid, resources) = Resources::of(request.guid, request.location);
        let loaded = Packed::load(guid, &resources)?;
        let offer = match request.interface {
            Interface::CoSimulation => &loaded.description.co_simulation,
            Interface::ModelExchange => &loaded.description.model_exchange,
        };
        ensure!(offer.is_some(), "this FMU does not offer {:?}", request.interface);
        let container = Self {
            progress: Progress::new(&loaded),
            loaded,
            interface: request.interface,
            logs_all: request.logs_all,
            run: None,
            retired: Vec::new(),
            said: HashSet::new(),
            inbox,
        };
        Ok((container, ()))
    }

    fn simulation(&mut self) -> Result<&mut Simulation> {
        if self.run.is_none() {
            self.expect(&[Phase::Instantiated, Phase::Initializing, Phase::Running])?;
            self.run =
                Some(Run { simulation: self.start().map_err(fault)?, token: Arc::default() });
        }
        Ok(&mut self.run.as_mut().expect("it has just been made").simulation)
    }

    fn drop_simulation(&mut self) {
        self.retired.extend(self.run.take());
        self.retired.retain(|run| Arc::strong_count(&run.token) > 1);
    }

    fn save(&mut self) -> Result<State> {
        let save =
            |run: &mut Run| run.simulation.save().map(|saved| (Arc::clone(&run.token), saved));
        let run = self.run.as_mut().map(save).transpose().map_err(fault)?;
        Ok(State { progress: self.progress.clone(), run })
    }

    fn restore(&mut self, state: &State) -> Result {
        self.drop_simulation();
        let foreign = || Fault::new("the state was saved from another instance");
        if let Some((token, snapshot)) = &state.run {
            let own = self.retired.iter().position(|run| Arc::ptr_eq(&run.token, token));
            let run = self.run.insert(self.retired.swap_remove(own.ok_or_else(foreign)?));
            run.simulation.restore(snapshot).map_err(fault)?;
        }
        self.progress.clone_from(&state.progress);
        Ok(())
    }

    fn expect(&self, allowed: &[Phase]) -> Result {
        let cause = match self.progress.phase {
            phase if allowed.contains(&phase) => return Ok(()),
            Phase::Instantiated => "before Initialization Mode",
            Phase::Initializing => "in Initialization Mode",
            Phase::Running => "after Initialization Mode",
            Phase::Terminated => "once the instance is terminated",
            Phase::Failed => "after an error; reset the instance or restore a state",
        };
        Err(Fault::new(format_args!("not allowed {cause}")))
    }

    fn expect_interface(&self, interface: Interface) -> Result {
        ensure!(self.interface == interface, "not allowed in an instance for {:?}", self.interface);
        Ok(())
    }
}
