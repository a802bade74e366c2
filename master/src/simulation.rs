//! A system that is running.
//!
//! This ties the parts together: it plans the system, builds the network, and asks the algorithm
//! for one step after another. It also holds what is the same under every algorithm: when rows are
//! due, when the run ends, and reading, changing, saving and restoring between steps.

use std::collections::HashSet;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use fmuloop_standard::TypedValue;

use crate::algorithm::{Algorithm, Recipe, WholeEquations};
use crate::component::{Host, START_OF_STEP};
use crate::error::require;
use crate::network::{self, Change, Network};
use crate::pacing::Pacing;
use crate::plan::{Plan, Point, Steps, just_after};
use crate::scope::Scope;
use crate::system::{Port, Scale, Signal, System, Value};
use crate::text::exact;
use crate::{Error, Recorder, Result, Row, interruption};

/// How long a run stays on the threads of its pool at a stretch.
const TURN: Duration = Duration::from_millis(200);

pub struct Simulation {
    system: System,
    plan: Plan,
    network: Network,
    algorithm: Box<dyn Algorithm>,
    progress: Progress,
    pacing: Option<Pacing>,
    /// A run that is restored and finished again does not repeat its doubts.
    has_warned: bool,
    /// What an importer has written and is yet to be passed on. None where no component would take it.
    written: Option<HashSet<Port>>,
    /// Whether the importer knows that some of that comes late.
    has_warned_of_delay: bool,
    /// For each slot after [`START_OF_STEP`], the snapshot that has it, while that lives.
    snapshots: Vec<Weak<()>>,
}

#[derive(Clone, Copy)]
struct Progress {
    steps: u64,
    /// The first point of the grid of rows that lies ahead.
    next_row: Point,
    is_on_row: bool,
    is_finished: bool,
    has_failed: bool,
}

/// The whole state of one simulation at one time.
pub struct Snapshot {
    /// The index into the simulation's snapshots, and the proof that it is this one's.
    claim: (usize, Arc<()>),
    network: network::Saved,
    algorithm: Box<dyn Algorithm>,
    progress: Progress,
}

impl Simulation {
    /// Loads the FMUs, which runs their code, and initialises them at the start time.
    pub fn new(system: &System) -> Result<Self> {
        let system = system.ready_to_run()?;
        let (recipe, mut host) = (Recipe::for_system(&system), Host::for_running(&system));
        let plan = Plan::with(&system, &mut host, recipe.schedule)?;
        plan.warnings.iter().for_each(Error::warn);
        let folder = std::env::current_dir().ok();
        let mut network = Network::start(&system, &plan, &mut host)?;
        let sharing = network.nodes.iter().filter(|node| !node.component.is_thread_safe()).count();
        if sharing > 1 && std::env::current_dir().ok() != folder {
            let error = Error::input(
                "an FMU has changed the working folder, so others may read its files for their own",
            );
            error.help("--isolate gives each a working folder of its own").warn();
        }
        let algorithm = (recipe.start)(&system, &plan, &mut network)?;
        let progress = Progress {
            steps: 0,
            next_row: plan.clock.point(plan.record_period.unwrap_or(plan.clock.steps)),
            is_on_row: true,
            is_finished: plan.clock.steps == 0,
            has_failed: false,
        };
        let pacing = system.experiment.real_time.map(|speed| Pacing::new(speed, plan.clock.start));
        Ok(Self {
            written: network::may_pass_on(&system, &plan).then(HashSet::new),
            system,
            plan,
            network,
            algorithm,
            progress,
            pacing,
            has_warned: false,
            has_warned_of_delay: false,
            snapshots: Vec::new(),
        })
    }

    pub(crate) fn into_parts(self) -> (System, Plan, Network) {
        (self.system, self.plan, self.network)
    }

    /// Frees the components, and keeps what a report needs.
    pub fn into_plan(self) -> (System, Plan) {
        (self.system, self.plan)
    }

    pub fn system(&self) -> &System {
        &self.system
    }

    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    pub fn now(&self) -> Point {
        self.network.now
    }

    pub fn is_finished(&self) -> bool {
        self.progress.is_finished
    }

    /// The steps that stand, and those that were taken back.
    pub fn steps_taken(&self) -> (u64, u64) {
        (self.progress.steps, self.algorithm.rejected_steps())
    }

    /// Takes one step of the clock or, where the algorithm varies its steps, one of those.
    pub fn step(&mut self) -> Result {
        self.expect_unfinished()?;
        match self.plan.schedule.steps {
            Steps::Varying => self.advance(self.progress.next_row.time),
            _ => self.run_until(self.plan.clock.time(self.now().count + 1)),
        }
    }

    /// Steps to the first communication point that is not before `time`.
    pub fn step_to(&mut self, time: f64) -> Result {
        let (now, stop) = (self.now().time, self.plan.clock.stop);
        require!(
            just_after(time) >= now && time <= just_after(stop),
            "cannot step to t = {} s: the run is at {} s, and stops at {} s",
            exact(time),
            exact(now),
            exact(stop)
        );
        if just_after(now) < time {
            self.expect_unfinished()?;
        }
        self.run_until(time.min(stop))
    }

    fn expect_unfinished(&self) -> Result {
        require!(!self.is_finished(), "the run has ended, at t = {} s", self.now().time);
        Ok(())
    }

    fn run_until(&mut self, time: f64) -> Result {
        while just_after(self.now().time) < time && !self.is_finished() {
            self.advance(time.min(self.progress.next_row.time))?;
        }
        Ok(())
    }

    #[inline]
    fn advance(&mut self, limit: f64) -> Result {
        let from = self.now().time;
        if self.network.interruption.is_requested() {
            return Err(Error::simulation(format!("interrupted at t = {from} s")));
        }
        let Self { network, progress, plan, .. } = self;
        if let Err(error) = self.algorithm.step(network, limit) {
            (progress.is_finished, progress.has_failed) = (true, true);
            return Err(error.context(format_args!("the step from t = {from} s failed")));
        }
        progress.steps += 1;
        progress.is_finished = network.now.count == plan.clock.steps;
        progress.is_on_row = plan.record_period.is_none();
        if network.now.count >= progress.next_row.count {
            let period = plan.record_period.unwrap_or(0);
            progress.next_row = plan.clock.point(progress.next_row.count + period);
            progress.is_on_row = true;
        }
        if let Some((component, time)) = network.ended {
            self.end_early(component, time.max(from));
        }
        if self.progress.is_finished {
            self.warn_of_doubts();
        }
        if let Some(pacing) = &mut self.pacing {
            pacing.wait_for(self.network.now.time);
        }
        Ok(())
    }

    #[cold]
    fn warn_of_doubts(&mut self) {
        if !std::mem::replace(&mut self.has_warned, true) {
            self.algorithm.doubts(&self.system).iter().for_each(Error::warn);
        }
    }

    #[cold]
    fn end_early(&mut self, component: usize, time: f64) {
        crate::warning!(
            "`{}` ended the run at t = {time} s",
            self.system.component_name(component)
        );
        self.progress.is_finished = true;
        // Any other component has reached the end of the step.
        if self.network.nodes.len() == 1 {
            self.network.now.time = time.min(self.network.now.time);
        }
    }

    /// The present value of any variable. An input has that of its source.
    pub fn read(&mut self, signal: impl Into<Signal>) -> Result<TypedValue> {
        let signal = signal.into();
        Ok(match (self.read_variable(signal.port)?, self.system.outward(signal)) {
            (TypedValue::Real(number), scale) if scale != Scale::NONE => {
                TypedValue::Real(scale.apply(number))
            }
            (value, _) => value,
        })
    }

    fn read_variable(&mut self, port: Port) -> Result<TypedValue> {
        let (variable, network) = (self.system.variable(port), &mut self.network);
        if let Some(value) = network.changes.value(port) {
            return Ok(value.clone());
        }
        match network.slots.feed(&self.system, port) {
            Some(feed) => Ok(network.signals.value(&feed, network.now.time, variable.ty)),
            None => network.nodes[port.component].component.read(variable),
        }
    }

    /// Holds an input or a tunable parameter at a value from now on, in place of its source.
    pub fn write(&mut self, signal: impl Into<Signal>, value: &Value) -> Result {
        let signal = signal.into();
        let change = |port, value: &Value| Change::new(&self.system, &self.plan, port, value);
        if signal.connector.is_none() {
            return change(signal.port, value).map(|change| self.network.change(&change));
        }
        let values = self.system.spread(signal, value)?;
        let changes: Vec<_> =
            values.iter().map(|(port, value)| change(*port, value)).collect::<Result<_>>()?;
        changes.iter().for_each(|change| self.network.change(change));
        Ok(())
    }

    /// The same for a value of the signal's own type and unit.
    pub fn write_typed(&mut self, signal: Signal, value: &TypedValue) {
        for (port, value) in self.system.spread_typed(signal, value) {
            self.written.iter_mut().for_each(|written| _ = written.insert(port));
            self.network.change(&Change::typed(&self.system, &self.plan, port, value));
        }
    }

    /// Lets what is read next show what has been written, as far as that needs no step.
    pub fn pass_on_changes(&mut self) -> Result {
        let Self { system, plan, network, algorithm, .. } = self;
        let Some(mut written) =
            self.written.as_mut().filter(|it| !it.is_empty()).map(std::mem::take)
        else {
            return algorithm.pass_on_changes(network);
        };
        let mut before = network.signals.clone();
        // A value may go back and forth between the two interfaces, but not for ever.
        for _ in 0..system.components.len() {
            algorithm.pass_on_changes(network)?;
            let settled = network.signals.clone();
            if let Some(late) = network.pass_on(system, plan, &written, &before)?
                && !std::mem::replace(&mut self.has_warned_of_delay, true)
            {
                let (name, step) = (system.component_name(late), exact(plan.clock.step));
                crate::warning!(
                    "`{name}` co-simulates, so a new input acts on its outputs only a step of {step} s later"
                );
            }
            if network.signals == settled {
                break;
            }
            (network.changes.are_new, before) = (true, network.signals.clone());
            written.clear();
        }
        Ok(())
    }

    /// Its equations, if an importer solves them.
    pub fn equations(&mut self) -> Option<WholeEquations<'_>> {
        let Self { algorithm, network, system, .. } = self;
        Some(WholeEquations { whole: algorithm.as_whole()?, network, system })
    }

    /// Whether a component has asked to end the run.
    pub fn has_ended_early(&self) -> bool {
        self.network.ended.is_some()
    }

    pub fn save(&mut self) -> Result<Snapshot> {
        require!(!self.progress.has_failed, "the run has failed, so its state is of no use");
        if self.written.as_ref().is_some_and(|written| !written.is_empty()) {
            self.pass_on_changes()?;
        }
        for (index, (name, component)) in self.system.components.iter().enumerate() {
            let can = component.fmu.offer(self.plan.schedule.interface(index))?;
            require!(can.saves_state, "`{name}` cannot save its state");
        }
        let free = self.snapshots.iter().position(|claim| claim.strong_count() == 0);
        let claim = (free.unwrap_or(self.snapshots.len()), Arc::new(()));
        let network = self.network.save(START_OF_STEP + 1 + claim.0)?;
        self.snapshots.resize(self.snapshots.len().max(claim.0 + 1), Weak::new());
        self.snapshots[claim.0] = Arc::downgrade(&claim.1);
        Ok(Snapshot {
            claim,
            network,
            algorithm: self.algorithm.duplicate(),
            progress: self.progress,
        })
    }

    pub fn restore(&mut self, snapshot: &Snapshot) -> Result {
        let (index, proof) = &snapshot.claim;
        let is_own = self.snapshots.get(*index).is_some_and(|it| it.ptr_eq(&Arc::downgrade(proof)));
        require!(is_own, "the snapshot belongs to another simulation");
        if let Some(node) = self.network.nodes.iter().find(|node| node.component.is_lost()) {
            return Err(Error::simulation(format!("`{}` has failed beyond recovery", node.name())));
        }
        (self.progress.is_finished, self.progress.has_failed) = (true, true);
        self.network.restore(START_OF_STEP + 1 + index, &snapshot.network)?;
        (self.algorithm, self.progress) = (snapshot.algorithm.duplicate(), snapshot.progress);
        self.written.iter_mut().for_each(HashSet::clear);
        let speed = self.system.experiment.real_time;
        self.pacing = speed.map(|speed| Pacing::new(speed, self.network.now.time));
        Ok(())
    }

    /// Runs to the end, and gives `recorder` a row at the start and wherever one is due.
    pub fn record(&mut self, recorder: &mut impl Recorder) -> Result {
        recorder.record(&self.row())?;
        let mut run_while = |this: &mut Self, goes_on: &(dyn Fn(&Self) -> bool + Sync)| -> Result {
            while !this.is_finished() && goes_on(this) {
                this.advance(this.progress.next_row.time)?;
                if this.progress.is_on_row || this.is_finished() {
                    recorder.record(&this.row())?;
                }
            }
            Ok(())
        };
        let scope = Scope::current();
        while !self.is_finished() {
            // Threads come and go, as the steps get heavier and lighter.
            let Some(pool) = self.network.pool().cloned() else {
                run_while(self, &|this| this.network.pool().is_none())?;
                continue;
            };
            // Only a thread of the pool waits for the others without going to sleep. The caller's
            // own gets a turn now and then, since Python notices Ctrl-C on no other.
            let began = Instant::now();
            pool.install(|| scope.enter(|| run_while(self, &|_| began.elapsed() < TURN)))?;
            interruption::check()?;
        }
        self.terminate()
    }

    /// Ends the run where it is, with the warnings that it has given reason for.
    pub fn terminate(&mut self) -> Result {
        self.warn_of_doubts();
        self.network.nodes.iter_mut().try_for_each(|node| node.component.terminate())
    }

    pub fn row(&self) -> Row<'_> {
        Row::new(self.now().time, &self.network.columns, &self.network.signals)
    }
}
