//! One instance of a model: the FMI 2.0 state machine, in safe code.

mod access;
mod equations;
mod exchange;
mod queries;
mod sensitivity;
mod slopes;
mod snapshot;
mod start_values;
mod stepping;

use serde::{Deserialize, Serialize};

pub(crate) use access::rank;
pub use equations::{Behaviour, Equations, Fields};
pub use snapshot::Snapshot;
pub use start_values::{START_VALUES_FILE, StartValues, fingerprint};
pub use stepping::{Driven, Engine};

use crate::declaration::{Declaration, Field, Role};
use crate::{Fault, Result, ensure};
use fmuloop_solver::ode::{Solver, SolverMemory};
use fmuloop_standard::Type;

/// The solvers' relative tolerance where the importer gives none.
pub const DEFAULT_TOLERANCE: f64 = 1e-8;

/// Checks the arguments of `fmi2SetupExperiment`, and returns the tolerance to use, if one is given.
pub fn check_experiment(
    tolerance: Option<f64>,
    start: f64,
    stop: Option<f64>,
) -> Result<Option<f64>> {
    ensure!(start.is_finite(), "the start time is {start}");
    if let Some(stop) = stop {
        ensure!(stop >= start, "the stop time {stop} is not after the start time {start}");
    }
    // Some importers say "defined" and pass zero.
    let Some(tolerance) = tolerance.filter(|&tolerance| tolerance != 0.0) else { return Ok(None) };
    ensure!(tolerance > 0.0, "the tolerance {tolerance} is not positive");
    Ok(Some(tolerance.clamp(1e-14, 1e-2)))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Interface {
    CoSimulation,
    ModelExchange,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Phase {
    Instantiated,
    Initializing,
    Running,
    Terminated,
    Failed,
}

/// The work that new values call for, put off until something is read. Each includes the ones
/// before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Stale {
    Nothing,
    Outputs,
    Configuration,
    Initialization,
}

/// Everything but the model that a saved state holds. Its layout is part of that format.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Progress {
    interface: Interface,
    phase: Phase,
    stale: Stale,
    start_time: f64,
    stop_time: f64,
    tolerance: f64,
    time: f64,
    /// Whether time has left the start. Until then the initialisation can be redone.
    moved: bool,
    /// Whether a value has been set since the last event, so that the next one is owed.
    unsettled: bool,
    /// The ticks of a sampled model so far, and whether the last one has had its `latch`.
    ticks: u64,
    latched: bool,
    solver: SolverMemory,
    /// Under Model Exchange: whether the importer has set the states, the time event that it was
    /// told of, and the last time given to `observe`.
    states_given: bool,
    announced: Option<f64>,
    observed: f64,
}

impl Progress {
    fn new(interface: Interface) -> Self {
        Self {
            interface,
            phase: Phase::Instantiated,
            stale: Stale::Initialization,
            start_time: 0.0,
            stop_time: f64::MAX,
            tolerance: DEFAULT_TOLERANCE,
            time: 0.0,
            moved: false,
            unsettled: false,
            ticks: 0,
            latched: false,
            solver: SolverMemory::default(),
            states_given: false,
            announced: None,
            observed: 0.0,
        }
    }
}

pub struct Instance {
    declaration: &'static Declaration,
    model: Box<dyn Equations>,
    /// The model as it was before its initialisation or, under Model Exchange, its last tick, so
    /// that these can be redone with values that arrive late.
    earlier: Box<dyn Equations>,
    engine: Engine,
    declares_feedthrough: bool,
    /// Whether the importer has set an input in Initialization Mode. Later ones are then events.
    has_initial_inputs: bool,
    state_count: usize,
    /// Room for the states in use.
    states_now: Vec<f64>,
}

impl Instance {
    pub fn new(model: Box<dyn Equations>, interface: Interface) -> Self {
        Self {
            declaration: model.declaration(),
            state_count: model.declaration().states(),
            states_now: Vec::new(),
            earlier: model.duplicate(),
            model,
            engine: Engine::new(interface),
            declares_feedthrough: true,
            has_initial_inputs: false,
        }
    }

    pub fn declaration(&self) -> &'static Declaration {
        self.declaration
    }

    #[inline(always)]
    pub fn parts(&mut self) -> (&mut dyn Equations, &mut Engine) {
        (&mut *self.model, &mut self.engine)
    }

    pub fn interface(&self) -> Interface {
        self.engine.progress.interface
    }

    /// How many continuous states and event indicators it declares.
    pub fn sizes(&self) -> (usize, usize) {
        (self.state_count, self.model.indicator_count())
    }

    pub fn has_begun(&self) -> bool {
        self.engine.progress.phase != Phase::Instantiated
    }

    pub fn time(&self) -> f64 {
        self.engine.progress.time
    }

    /// After an error, the standard allows only reading, resetting and restoring.
    pub fn fail(&mut self) {
        self.engine.progress.phase = Phase::Failed;
    }

    pub fn setup_experiment(
        &mut self,
        tolerance: Option<f64>,
        start: f64,
        stop: Option<f64>,
    ) -> Result {
        self.expect(&[Phase::Instantiated])?;
        let tolerance = check_experiment(tolerance, start, stop)?;
        self.engine.progress = Progress {
            start_time: start,
            stop_time: stop.map_or(f64::MAX, |stop| stop.min(f64::MAX)),
            time: start,
            tolerance: tolerance.unwrap_or(DEFAULT_TOLERANCE),
            ..self.engine.progress
        };
        Ok(())
    }

    pub fn enter_initialization(&mut self) -> Result {
        self.expect(&[Phase::Instantiated])?;
        self.engine.progress.phase = Phase::Initializing;
        Ok(())
    }

    pub fn exit_initialization(&mut self) -> Result {
        self.expect(&[Phase::Initializing])?;
        self.refresh()?;
        self.engine.progress.phase = Phase::Running;
        if self.model.has_initial_equations() {
            self.engine.event(&mut *self.model, self.engine.progress.time)?;
            self.update_outputs();
            self.engine.progress.moved |=
                self.has_initial_inputs && self.interface() == Interface::ModelExchange;
        }
        // OpenModelica sets the inputs only after this, so their start values must not stop it.
        if self.interface() == Interface::CoSimulation { self.check_results() } else { Ok(()) }
    }

    pub fn terminate(&mut self) -> Result {
        self.expect(&[Phase::Running])?;
        self.refresh()?;
        self.engine.progress.phase = Phase::Terminated;
        Ok(())
    }

    /// Brings the outputs up to date with what has been set, without advancing any state.
    #[inline]
    pub fn refresh(&mut self) -> Result {
        if self.engine.progress.stale != Stale::Nothing
            && matches!(self.engine.progress.phase, Phase::Initializing | Phase::Running)
        {
            self.apply_parameters()?;
            self.update_outputs();
            self.preview_event()?;
        }
        Ok(())
    }

    /// OMSimulator reads outputs right after setting inputs. A discrete output then shows what the
    /// next step's first event will make of it, worked out on a copy.
    fn preview_event(&mut self) -> Result {
        let is_affected = |field: &Field| {
            !field.feedthrough.is_empty() && (field.discrete || field.ty != Type::Real)
        };
        let is_owed =
            self.engine.progress.unsettled && self.engine.progress.phase == Phase::Running;
        let applies = is_owed
            && self.interface() == Interface::CoSimulation
            && self.model.sample_time().is_none();
        if applies && self.declaration.fields.iter().any(is_affected) {
            let mut copy = self.model.duplicate();
            self.engine.event(&mut *copy, self.engine.progress.time)?;
            copy.outputs(self.engine.progress.time);
            access::copy_fields(&*copy, &mut *self.model, is_affected)?;
        }
        Ok(())
    }

    #[inline]
    fn apply_parameters(&mut self) -> Result {
        match self.engine.progress.stale {
            Stale::Nothing | Stale::Outputs => return Ok(()),
            Stale::Configuration => self.model.configure()?,
            Stale::Initialization => self.initialize()?,
        }
        self.engine.solver.forget_equations();
        self.engine.progress.stale = Stale::Outputs;
        Ok(())
    }

    fn update_outputs(&mut self) {
        self.model.outputs(self.engine.progress.time);
        self.engine.progress.stale = Stale::Nothing;
    }

    /// Starts from `earlier`, so that it can run any number of times.
    fn initialize(&mut self) -> Result {
        let time = self.engine.progress.start_time;
        let mut model = self.earlier.duplicate();
        model.configure()?;
        ensure!(
            self.declares_feedthrough || !model.feeds_through(),
            "these parameters give direct feedthrough, which this FMU was exported without; export it again"
        );
        model.initialize(time)?;
        if let Some(period) = model.sample_time() {
            ensure!(period > 0.0 && period.is_finite(), "the sample time {period} is not positive");
        }
        model.observe(time)?;
        self.engine.warning = None;
        if self.engine.progress.phase == Phase::Running || !model.has_initial_equations() {
            self.engine.event(&mut *model, time)?;
        }
        // Inputs that were set for the first step, and states that a solver has set, stay.
        let stays = |field: &Field| {
            field.role == Role::Input || field.state.is_some() && self.engine.progress.states_given
        };
        access::copy_fields(&*self.model, &mut *model, stays)?;
        self.engine.progress = Progress {
            unsettled: self.engine.progress.phase == Phase::Running,
            ticks: 1,
            latched: false,
            solver: SolverMemory::new(model.is_stiff()),
            observed: time,
            ..self.engine.progress
        };
        self.model = model;
        self.engine.solver.scales.forget();
        self.fit_solver()
    }

    fn fit_solver(&mut self) -> Result {
        self.engine.solver.forget_equations();
        let (used, declared) = (self.model.states_in_use(), self.declaration.states());
        ensure!(used <= declared, "the model uses {used} states, but declares only {declared}");
        if (used, self.model.indicator_count()) != self.engine.solver.sizes() {
            self.engine.solver =
                Solver::new(self.nominals().take(used).collect(), self.model.indicator_count())
                    .stiff_below_step(self.model.stiff_below_step());
        }
        Ok(())
    }

    pub fn nominals(&self) -> impl Iterator<Item = f64> + use<> {
        self.declaration.state_places().map(|place| place.field.nominal.unwrap_or(1.0))
    }

    #[inline]
    fn check_results(&self) -> Result {
        if self.model.results_are_finite() {
            Ok(())
        } else {
            Err(self.engine.not_finite(&*self.model))
        }
    }

    #[inline]
    fn expect(&self, allowed: &[Phase]) -> Result {
        if allowed.contains(&self.engine.progress.phase) { Ok(()) } else { Err(self.wrong_phase()) }
    }

    #[cold]
    fn wrong_phase(&self) -> Fault {
        Fault::new(match self.engine.progress.phase {
            Phase::Instantiated => "not allowed before Initialization Mode",
            Phase::Initializing => "not allowed in Initialization Mode",
            Phase::Running => "not allowed after Initialization Mode",
            Phase::Terminated => "not allowed once the instance is terminated",
            Phase::Failed => "not allowed after an error; reset the instance or restore a state",
        })
    }

    #[inline]
    fn expect_running(&self, interface: Interface) -> Result {
        self.expect_interface(interface)?;
        self.expect(&[Phase::Running])
    }

    #[inline]
    pub fn expect_interface(&self, interface: Interface) -> Result {
        ensure!(
            self.interface() == interface,
            "not allowed in an instance for {:?}",
            self.interface()
        );
        Ok(())
    }

    #[inline]
    pub fn has_warning(&self) -> bool {
        self.engine.warning.is_some()
    }

    /// Warnings wait for the end of initialisation, since that may still be redone.
    #[inline]
    pub fn take_warning(&mut self) -> Option<Fault> {
        self.engine.warning.take_if(|_| self.engine.progress.phase != Phase::Initializing)
    }
}
