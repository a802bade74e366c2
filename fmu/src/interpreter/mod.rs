//! A model whose equations are a [`Program`], so that equations as text need no compiler.
//!
//! It is one more implementation of [`Equations`]. The solvers, both interfaces and saved states
//! are then those of any compiled model.

mod diagnosis;
mod events;
mod newton;
pub mod operation;
pub mod program;

use std::any::Any;
use std::sync::Arc;

use fmuloop_solver::ode::Ode;
use serde::{Deserialize, Serialize};

use crate::declaration::{Declaration, Role};
use crate::runtime::{Driven, Equations, Fields};
use crate::slot::{self, Slot};
use crate::{Result, ensure};
use operation::{Register, execute};
use program::{Program, Stages, Step, SwitchKind};

/// What all copies of one model share.
pub struct Loaded {
    pub program: Program,
    pub declaration: &'static Declaration,
    /// What the declaration lives in.
    pub _storage: Box<dyn Any + Send + Sync>,
}

pub struct Interpreter {
    loaded: Arc<Loaded>,
    memory: Memory,
    /// Why a result was not finite: since the last accepted point, and at the start.
    trouble: Option<String>,
    start_trouble: Option<String>,
    rooms: Vec<newton::Workspace>,
    spare: Vec<f64>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Memory {
    registers: Vec<f64>,
    /// The registers just before the latest tick.
    before_tick: Vec<f64>,
    is_starting: bool,
}

impl Interpreter {
    pub fn new(loaded: Arc<Loaded>) -> Self {
        let memory = Memory {
            registers: loaded.program.registers.clone(),
            before_tick: Vec::new(),
            is_starting: false,
        };
        Self {
            loaded,
            memory,
            trouble: None,
            start_trouble: None,
            rooms: Vec::new(),
            spare: Vec::new(),
        }
    }

    #[inline(always)]
    fn get(&self, register: Register) -> f64 {
        self.memory.registers[register as usize]
    }

    #[inline(always)]
    fn set(&mut self, register: Register, value: f64) {
        self.memory.registers[register as usize] = value;
    }

    #[inline(always)]
    fn run(&mut self, stage: fn(&Stages) -> &Vec<Step>) {
        let (program, registers) = (&self.loaded.program, &mut self.memory.registers);
        for step in stage(&program.stages) {
            match step {
                Step::Run(instructions) => execute(instructions, registers),
                Step::Solve(equations) => {
                    newton::solve(equations, &program.guesses, registers, &mut self.rooms)
                }
            }
        }
    }

    /// Runs a stage between events, for these results.
    #[inline(always)]
    fn evaluate(
        &mut self,
        time: f64,
        stage: fn(&Stages) -> &Vec<Step>,
        mut results: impl Iterator<Item = Register> + Clone,
    ) {
        self.set(self.loaded.program.clock.time, time);
        self.run(stage);
        let all = results.clone();
        if !results.all(|result| self.get(result).is_finite()) {
            self.rescue(stage, &Vec::from_iter(all));
        }
    }

    /// A solver has to look beyond a switch to find it, and there the branch that is held may have
    /// no value, as in `if h > 0 then sqrt(h) else 0`. The other branch then stands in.
    #[cold]
    fn rescue(&mut self, stage: fn(&Stages) -> &Vec<Step>, results: &[Register]) {
        let program = &self.loaded.clone().program;
        let held = Vec::from_iter(program.switches.iter().map(|switch| self.get(switch.held)));
        for _ in 0..=program.switches.len().min(8) {
            self.run(|stages| &stages.indicators);
            if self.update_switches().is_none() {
                break;
            }
        }
        self.run(stage);
        self.note_trouble(stage(&program.stages), results.iter().copied());
        program.switches.iter().zip(held).for_each(|(switch, value)| self.set(switch.held, value));
    }

    fn note_trouble(&mut self, stage: &[Step], results: impl Iterator<Item = Register>) {
        let (program, registers) = (&self.loaded.program, &self.memory.registers);
        let bad = results.filter(|&result| !registers[result as usize].is_finite());
        let cause = bad.take(4).find_map(|bad| diagnosis::trace(program, stage, registers, bad));
        self.trouble = cause.or(self.trouble.take());
    }
}

impl Fields for Interpreter {
    fn declaration(&self) -> &'static Declaration {
        self.loaded.declaration
    }
    fn assign(&mut self, source: &dyn Equations) {
        let source: &Self =
            (source as &dyn Any).downcast_ref().expect("callers pass the same model");
        self.memory.registers.copy_from_slice(&source.memory.registers);
        self.memory.before_tick.clone_from(&source.memory.before_tick);
        self.memory.is_starting = source.memory.is_starting;
        self.start_trouble.clone_from(&source.start_trouble);
    }
    fn slot(&self, field: usize) -> &dyn Slot {
        &self.memory.registers[field]
    }
    fn slot_mut(&mut self, field: usize) -> &mut dyn Slot {
        &mut self.memory.registers[field]
    }
    fn memory(&self, _: usize) -> &dyn slot::Memory {
        &self.memory
    }
    fn memory_mut(&mut self, _: usize) -> &mut dyn slot::Memory {
        &mut self.memory
    }
    fn read_states(&self, states: &mut [f64]) {
        states
            .iter_mut()
            .zip(&self.loaded.program.states)
            .for_each(|(value, state)| *value = self.get(state[0]));
    }
    #[inline(always)]
    fn write_states(&mut self, states: &[f64]) {
        for (value, state) in states.iter().zip(&self.loaded.program.states) {
            self.memory.registers[state[0] as usize] = *value;
        }
    }
    fn results_are_finite(&self) -> bool {
        self.memory.registers[..self.loaded.program.variables.len()]
            .iter()
            .all(|value| value.is_finite())
    }
    #[inline(always)]
    fn try_get_results(&self, references: &[u32], values: &mut [f64]) -> bool {
        references.iter().zip(values).all(|(&reference, value)| {
            let field = self.loaded.declaration.fields.get(reference as usize);
            let is_real = field.is_some_and(|field| field.real_element(reference).is_some());
            *value = if is_real { self.get(reference) } else { f64::NAN };
            value.is_finite()
        })
    }
    #[inline(always)]
    fn try_set_inputs(&mut self, references: &[u32], values: &[f64]) -> bool {
        references.iter().zip(values).all(|(&reference, &value)| {
            let field = self.loaded.declaration.fields.get(reference as usize);
            let suits = field.is_some_and(|it| {
                it.role == Role::Input && it.real_element(reference).is_some() && it.admits(value)
            });
            if suits {
                self.set(reference, value);
            }
            suits
        })
    }
}

impl Driven for Interpreter {
    fn erased(&mut self) -> &mut dyn Equations {
        self
    }
}

impl Equations for Interpreter {
    fn fresh(&self) -> Box<dyn Equations> {
        Box::new(Self::new(Arc::clone(&self.loaded)))
    }
    fn configure(&mut self) -> Result {
        self.run(|stages| &stages.parameters);
        let program = &self.loaded.program;
        for sample in &program.samples {
            let (interval, source) = (
                self.get(sample.interval),
                &program.sources[program.origins[sample.next as usize] as usize],
            );
            ensure!(
                interval > 0.0 && (interval + self.get(sample.start)).is_finite(),
                "the interval is {interval} in {source}"
            );
        }
        Ok(())
    }
    fn initialize(&mut self, time: f64) -> Result {
        self.start(time)
    }
    fn event(&mut self, time: f64) -> Result {
        self.handle_event(time)
    }
    fn has_initial_equations(&self) -> bool {
        true
    }
    fn channels(&self, _: &str) -> Option<usize> {
        None
    }
    fn is_static(&self) -> bool {
        self.loaded.program.is_static
    }
    fn indicator_count(&self) -> usize {
        self.loaded.program.indicator_count()
    }
    fn states_in_use(&self) -> usize {
        self.loaded.program.states.len()
    }
    fn outputs(&mut self, time: f64) {
        self.evaluate(
            time,
            |stages| &stages.everything,
            0..self.loaded.program.variables.len() as Register,
        );
    }
    fn next_event(&self, time: f64) -> Option<f64> {
        self.next_time_event(time)
    }
    fn observe(&mut self, time: f64) -> Result {
        self.trouble = None;
        if self.memory.is_starting || self.loaded.program.assertions.is_empty() {
            return Ok(());
        }
        self.outputs(time);
        self.check_assertions(false)
    }
    fn cause_of_trouble(&self) -> Option<&str> {
        self.start_trouble.as_deref().or(self.trouble.as_deref())
    }
}

impl Ode for Interpreter {
    fn rates(&mut self, time: f64, states: &[f64], rates: &mut [f64]) {
        self.write_states(states);
        self.set(self.loaded.program.clock.time, time);
        self.run(|stages| &stages.rates);
        let read = |this: &Self, rates: &mut [f64]| {
            rates
                .iter_mut()
                .zip(&this.loaded.program.states)
                .for_each(|(rate, state)| *rate = this.get(state[1]));
        };
        read(self, rates);
        if !rates.iter().all(|rate| rate.is_finite()) {
            let results = Vec::from_iter(self.loaded.program.states.iter().map(|state| state[1]));
            self.rescue(|stages| &stages.rates, &results);
            read(self, rates);
        }
    }

    fn may_ripple(&self) -> bool {
        true
    }

    fn indicators(&mut self, time: f64, states: &[f64], values: &mut [f64]) {
        self.write_states(states);
        self.set(self.loaded.program.clock.time, time);
        self.run(|stages| &stages.indicators);
        if self.loaded.program.switches.iter().any(|switch| self.get(switch.of).is_nan()) {
            let results =
                Vec::from_iter(self.loaded.program.switches.iter().map(|switch| switch.of));
            self.rescue(|stages| &stages.indicators, &results);
        }
        let mut slots = values.iter_mut();
        for switch in &self.loaded.program.switches {
            let (argument, held) = (self.get(switch.of), self.get(switch.held));
            let own: &[f64] = match switch.kind {
                // A condition without a value is in a branch that is not taken, or else the
                // results have none either.
                SwitchKind::IsPositive if argument.is_nan() => &[held - 0.5],
                SwitchKind::Floor if !argument.is_finite() => &[1.0, -1.0],
                SwitchKind::IsPositive => &[argument.clamp(f64::MIN, f64::MAX)],
                SwitchKind::Floor => &[held + 1.0 - argument, held - argument],
                SwitchKind::IsDue | SwitchKind::IsPast => &[],
            };
            own.iter().zip(&mut slots).for_each(|(value, slot)| *slot = *value);
        }
    }
}

impl Program {
    /// The number of its event indicators.
    pub fn indicator_count(&self) -> usize {
        let count = |kind| self.switches.iter().filter(|switch| switch.kind == kind).count();
        count(SwitchKind::IsPositive) + 2 * count(SwitchKind::Floor)
    }
}
