//! The master: a checked plan, consistent initial values, and the step loop.

mod adaptive;
mod clock;
mod coupling;
mod fixed_point;
mod iterative;
mod landings;
mod member;
mod network;
mod order;
mod pacing;
mod plan;
mod propagate;
mod ramps;
mod row;
mod shapes;
mod signals;
mod start;
mod stride;
mod threads;
mod warnings;
mod workload;

use fmuloop_fmu::internal::Type;
use fmuloop_fmu::internal::description::{Causality, StartValue};

pub(crate) use plan::Plan;
pub(crate) use row::{Cell, Recorder, Row};

use crate::error::require;
use crate::system::{Algorithm, Port, System, Value};
use crate::{Error, Result, interruption};
use adaptive::Adaptive;
use iterative::Iterative;
use network::{Leg, Network};
use pacing::Pacing;
use signals::AnyFeed;
use stride::Strider;

/// A system that is running.
///
/// After an error from [`step`](Self::step) it takes no more steps.
pub struct Simulation {
    system: System,
    plan: Plan,
    network: Network,
    stepper: Stepper,
    pacing: Option<Pacing>,
    /// How to get each recorded variable.
    probes: Vec<AnyFeed>,
    reached: Leg,
    steps: u64,
    /// How many of the timed changes have been made.
    changes_made: usize,
    is_finished: bool,
}

enum Stepper {
    /// Gauss-Seidel and Jacobi differ only in their plans.
    Fixed,
    Iterative(Iterative),
    Adaptive(Adaptive),
}

/// When rows are due under a fixed step, in ticks.
struct Rows {
    next: u64,
    spacing: u64,
}

/// A variable of one [`Simulation`], looked up once for use in a loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Handle(pub(crate) Port);

impl Simulation {
    /// Loads the FMUs, which runs their code, and initialises them at the start time.
    pub fn new(system: &System) -> Result<Self> {
        let plan = Plan::new(system)?;
        plan.warnings.iter().for_each(Error::warn);
        let (changes, start) = (&system.experiment.changes, plan.clock.start);
        let changes_made = changes.partition_point(|change| change.time.seconds <= start);
        let mut system = system.clone();
        for change in &changes[..changes_made] {
            system.set_constant(change.port, &change.value)?;
        }
        let (members, signals) = start::start(&system, &plan)?;
        let probe = |&port: &Port| {
            signals.feed(&system, port).expect("a recorded variable is known or has a slot")
        };
        let probes = plan.recorded.iter().map(probe).collect();
        // An iteration reads guesses from the signals, and so depends on the order within a level.
        let may_use_threads =
            !system.experiment.one_thread && system.experiment.algorithm != Algorithm::Iterative;
        let network = Network::new(members, signals, plan.clock, &plan.order, may_use_threads);
        let stepper = match system.experiment.algorithm {
            Algorithm::GaussSeidel | Algorithm::Jacobi => Stepper::Fixed,
            Algorithm::Iterative => Stepper::Iterative(Iterative::new(&system, &plan, &network)?),
            Algorithm::Adaptive => Stepper::Adaptive(Adaptive::new(&system, &plan, &network)?),
        };
        let pacing = system.experiment.real_time.map(|speed| Pacing::new(speed, start));
        let (reached, is_finished) = (Leg { end: start, tick: 0 }, plan.clock.ticks == 0);
        Ok(Self {
            system,
            plan,
            network,
            stepper,
            pacing,
            probes,
            reached,
            steps: 0,
            changes_made,
            is_finished,
        })
    }

    /// The time reached, in seconds.
    pub fn time(&self) -> f64 {
        self.reached.end
    }

    /// Whether the stop time is reached, a component has asked to end, or a step has failed.
    pub fn is_finished(&self) -> bool {
        self.is_finished
    }

    /// Takes one communication step.
    #[inline]
    pub fn step(&mut self) -> Result {
        require!(!self.is_finished, "the run has ended, at t = {} s", self.time());
        if interruption::is_requested() {
            return Err(Error::simulation(format!("interrupted at t = {} s", self.time())));
        }
        let stepped = self.advance();
        self.is_finished |= stepped.is_err();
        stepped.map_err(|error| {
            error.context(format_args!("the step from t = {} s failed", self.time()))
        })
    }

    #[inline(always)]
    fn advance(&mut self) -> Result {
        let tick = self.reached.tick + 1;
        let mut leg = Leg { end: self.plan.clock.time(tick), tick };
        let has_changes = self.changes_made < self.system.experiment.changes.len();
        self.network.open(self.reached);
        if has_changes {
            self.change_direct_inputs(leg.end)?;
        }
        match &mut self.stepper {
            Stepper::Fixed => self.network.sweep(leg)?,
            Stepper::Iterative(iterative) => iterative.step(&mut self.network, leg)?,
            Stepper::Adaptive(adaptive) => {
                leg = adaptive.step(&mut self.network, self.reached.end)?
            }
        }
        (self.reached, self.steps, self.is_finished) =
            (leg, self.steps + 1, leg.tick == self.plan.clock.ticks);
        if has_changes {
            self.changes_made += self.make_changes(leg.end, false)?;
        }
        if let Some((component, time)) = self.network.ended {
            self.end_early(component, time);
        }
        if let Some(pacing) = &mut self.pacing {
            pacing.wait_for(leg.end);
        }
        Ok(())
    }

    /// An input that feeds through gets its value for the end of a step, and so its change too.
    fn change_direct_inputs(&mut self, end_of_fixed_step: f64) -> Result {
        let end = match &self.stepper {
            Stepper::Adaptive(adaptive) => adaptive.jump_ahead(&self.network, self.time()),
            _ => Some(end_of_fixed_step),
        };
        end.map_or(Ok(()), |end| self.make_changes(end, true).map(drop))
    }

    /// Makes the changes that are due by `time`, and returns how many those are.
    fn make_changes(&mut self, time: f64, only_direct: bool) -> Result<usize> {
        let pending = &self.system.experiment.changes[self.changes_made..];
        let due = pending
            [..pending.partition_point(|change| change.time.seconds <= time + 1e-14 * time.abs())]
            .to_owned();
        for change in &due {
            if !only_direct || self.acts_at_once(change.port) {
                self.write(Handle(change.port), change.value.clone())?;
            }
        }
        Ok(due.len())
    }

    /// A parameter has no declared feedthrough, but in a block without states it can have no other.
    fn acts_at_once(&self, port: Port) -> bool {
        let is_parameter = self.system.variable(port).causality == Causality::Parameter;
        self.plan.order.direct.contains(&port)
            || is_parameter && coupling::is_static(&self.system.components[port.component].fmu)
    }

    #[cold]
    fn end_early(&mut self, component: usize, time: f64) {
        log::warn!("`{}` ended the run at t = {time} s", self.system.component_name(component));
        self.is_finished = true;
        // Any other component has reached the end of the step.
        if self.network.members.len() == 1 {
            self.reached.end = time.clamp(self.network.members[0].opened_at, self.reached.end);
        }
    }

    /// Looks up a variable.
    pub fn handle(&self, name: &str) -> Result<Handle> {
        self.system.port(name).map(Handle)
    }

    /// The present value of any variable but a String, as a number in its own unit.
    pub fn get(&mut self, name: &str) -> Result<f64> {
        self.read_number(self.handle(name)?)
    }

    pub(crate) fn read_number(&mut self, handle: Handle) -> Result<f64> {
        match self.read(handle)? {
            Value::Number(number) => Ok(number),
            Value::Boolean(flag) => Ok(flag.into()),
            _ => Err(Error::input(format!(
                "`{}` is a String, not a number",
                self.system.port_name(handle.0)
            ))),
        }
    }

    /// Holds an input or a tunable parameter at a value from now on, in place of its source.
    pub fn set(&mut self, name: &str, value: impl Into<Value>) -> Result {
        self.write(self.handle(name)?, value)
    }

    /// Like [`get`](Self::get), for any type. An input has the value of its source.
    pub fn read(&mut self, handle: Handle) -> Result<Value> {
        let port = self.own(handle)?;
        let variable = self.system.variable(port);
        let value = match self.network.signals.feed(&self.system, port) {
            Some(feed) => self.network.signals.value(&feed, self.reached.end),
            None => self.network.members[port.component].instance.read(variable)?,
        };
        Ok(match value {
            StartValue::Number(number) if variable.ty == Type::Boolean => {
                Value::Boolean(number != 0.0)
            }
            StartValue::Number(number) => Value::Number(number),
            StartValue::Text(text) => Value::Text(text),
        })
    }

    /// Like [`set`](Self::set).
    pub fn write(&mut self, handle: Handle, value: impl Into<Value>) -> Result {
        let port = self.own(handle)?;
        self.system.check_drivable(port)?;
        self.system.set_constant(port, &value.into())?;
        let value = self.system.constant(port).expect("it has just been set").clone();
        if let Some(column) = self.plan.recorded.iter().position(|&recorded| recorded == port) {
            self.probes[column] = value.clone().into();
        }
        self.network.members[port.component].hold(port.variable, value);
        Ok(())
    }

    fn own(&self, Handle(port): Handle) -> Result<Port> {
        let component = self.system.components.get_index(port.component);
        let fits =
            component.is_some_and(|(_, component)| port.variable < component.fmu.variables().len());
        require!(fits, "the handle belongs to another simulation");
        Ok(port)
    }

    /// Runs to the end, and gives `recorder` a row at the start and after each recorded step.
    pub(crate) fn record(&mut self, recorder: &mut impl Recorder) -> Result {
        let spacing = self.plan.clock.ticks / recorder.rows_needed().max(1);
        let mut rows = Rows { next: 0, spacing: spacing.max(self.plan.record_period) };
        let may_stride = matches!(self.stepper, Stepper::Fixed) && self.pacing.is_none();
        let mut strider = may_stride.then(|| Strider::new(&self.network, rows.spacing)).flatten();
        while self.record_row(recorder, &mut rows)? {
            if strider.as_mut().is_some_and(|strider| !self.stride(strider, rows.next)) {
                strider = None;
            }
            self.step()?;
            if self.network.uses_threads() {
                // Only a thread of the pool waits for the others without going to sleep.
                return rayon::scope(|_| {
                    while self.record_row(recorder, &mut rows)? {
                        self.step()?;
                    }
                    Ok(())
                });
            }
        }
        Ok(())
    }

    /// Goes on to just before the next row or change, and returns whether that is worth another try.
    #[inline]
    fn stride(&mut self, strider: &mut Strider, next_row: u64) -> bool {
        let clock = &self.plan.clock;
        let change = self.system.experiment.changes.get(self.changes_made);
        let next_change = change.map_or(clock.ticks, |change| clock.last_tick(change.time.seconds));
        let limit = next_row.min(next_change).saturating_sub(1);
        let Some(reached) = strider.stride(&mut self.network, self.reached, limit) else {
            return false;
        };
        (self.steps, self.reached) = (self.steps + reached.tick - self.reached.tick, reached);
        true
    }

    /// Records a row if one is due, and returns whether the run goes on.
    #[inline]
    fn record_row(&mut self, recorder: &mut impl Recorder, rows: &mut Rows) -> Result<bool> {
        let is_due = match &self.stepper {
            Stepper::Adaptive(adaptive) => {
                adaptive.is_on_row || self.system.experiment.record_interval.is_none()
            }
            _ => self.reached.tick >= rows.next,
        };
        if is_due || self.is_finished {
            recorder.record(&self.row())?;
            rows.next = self.reached.tick + rows.spacing;
        }
        if self.is_finished {
            self.network.members.iter_mut().try_for_each(|member| member.instance.terminate())?;
        }
        Ok(!self.is_finished)
    }

    pub(crate) fn row(&self) -> Row<'_> {
        Row::new(self.reached.end, &self.probes, &self.network.signals)
    }

    pub(crate) fn plan(&self) -> &Plan {
        &self.plan
    }

    /// The steps that stand, and those that `adaptive` took back.
    pub(crate) fn steps_taken(&self) -> (u64, u64) {
        (
            self.steps,
            if let Stepper::Adaptive(adaptive) = &self.stepper { adaptive.rejected } else { 0 },
        )
    }
}
