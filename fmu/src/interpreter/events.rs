//! What happens at the start and at events.
//!
//! A pass over the equations only reads the switches and `pre` values. So an event is two nested
//! iterations: passes until the switches agree with their arguments, and rounds of those until no
//! `pre` value changes.

use super::Interpreter;
use super::operation::Register;
use super::program::{Sample, Stages, Step, Switch, SwitchKind};
use crate::declaration::Role;
use crate::{Fault, Result, ensure};

/// Beyond one for each switch or memory, which a chain of them needs.
const SPARE_ROUNDS: usize = 50;

/// Times that differ only by rounding, such as 3 · 0.1 and 0.3, are one instant.
fn horizon(time: f64) -> f64 {
    time + 4.0 * f64::EPSILON * time.abs()
}

impl Interpreter {
    pub(super) fn start(&mut self, time: f64) -> Result {
        let program = &self.loaded.clone().program;
        self.set(program.clock.time, time);
        program.guesses.iter().for_each(|guess| self.set(guess.last, self.get(guess.start)));
        self.set(program.clock.is_initial, 1.0);
        self.settle(|stages| &stages.initial)?;
        let results = (0..program.variables.len() as Register)
            .chain(program.states.iter().map(|state| state[1]));
        self.note_trouble(&program.stages.initial, results);
        self.start_trouble = self.trouble.take();
        self.set(program.clock.is_initial, 0.0);
        for guess in &program.guesses {
            if self.get(guess.unknown).is_finite() {
                self.set(guess.last, self.get(guess.unknown));
            }
        }
        self.remember(&program.memories);
        program.samples.iter().for_each(|sample| {
            self.set(sample.next, self.tick_after(sample, time - (horizon(time) - time), true))
        });
        self.memory.is_starting = true;
        Ok(())
    }

    pub(super) fn handle_event(&mut self, time: f64) -> Result {
        let program = &self.loaded.clone().program;
        self.prepare_tick(time);
        self.evaluate(time, |stages| &stages.everything, 0..program.variables.len() as Register);
        self.remember(&program.left_limits);
        let mut has_changed = false;
        for sample in &program.samples {
            if self.get(sample.next) <= horizon(time) {
                self.set(sample.is_ticking, 1.0);
                self.set(sample.next, self.tick_after(sample, horizon(time), false));
                ensure!(
                    self.get(sample.next) > time,
                    "an interval of `sample` is too short for t = {time} s"
                );
                has_changed = true;
            }
        }
        self.set(program.clock.is_at_event, 1.0);
        for round in 0.. {
            ensure!(
                round < SPARE_ROUNDS + program.memories.len(),
                "the `when` equations fire without end at t = {time} s"
            );
            self.settle(|stages| &stages.everything)?;
            // Copies first, since a `reinit` to another state's value must not see that one's jump.
            let fired = program.reinits.iter().filter(|it| self.get(it.fires) == 1.0);
            let jumps = Vec::from_iter(fired.map(|it| (it.state, it.value, self.get(it.value))));
            self.note_trouble(&program.stages.everything, jumps.iter().map(|jump| jump.1));
            jumps.iter().for_each(|&(state, _, value)| self.set(state, value));
            has_changed |= self.remember(&program.memories) || !jumps.is_empty();
            if !std::mem::take(&mut has_changed) {
                break;
            }
            self.remember(&program.left_limits);
            program.samples.iter().for_each(|sample| self.set(sample.is_ticking, 0.0));
        }
        self.set(program.clock.is_at_event, 0.0);
        // The inputs of the first event may still be provisional.
        if std::mem::take(&mut self.memory.is_starting) {
            Ok(())
        } else {
            self.check_assertions(true)
        }
    }

    /// A master may bring further inputs to an instant after its first event. A tick is then redone,
    /// so that what it samples does not depend on the order of the components.
    fn prepare_tick(&mut self, time: f64) {
        let (program, memory) = (&self.loaded.program, &mut self.memory);
        if memory
            .before_tick
            .get(program.clock.time as usize)
            .is_some_and(|&then| time <= horizon(then))
        {
            for (index, variable) in program.variables.iter().enumerate() {
                let may_have_jumped =
                    || program.reinits.iter().any(|it| it.state as usize == index);
                if matches!(variable.role, Role::Input | Role::Tunable)
                    || variable.is_state && !may_have_jumped()
                {
                    memory.before_tick[index] = memory.registers[index];
                }
            }
            memory.registers.copy_from_slice(&memory.before_tick);
            self.run(|stages| &stages.parameters);
        } else if program
            .samples
            .iter()
            .any(|it| memory.registers[it.next as usize] <= horizon(time))
        {
            memory.registers[program.clock.time as usize] = time;
            memory.before_tick.clone_from(&memory.registers);
        }
    }

    /// The first tick after `time`, or at it. A product, so that no error builds up.
    fn tick_after(&self, sample: &Sample, time: f64, may_be_at: bool) -> f64 {
        let (start, interval) = (self.get(sample.start), self.get(sample.interval));
        let passed = libm::floor((time - start) / interval);
        let ticks = [0.0, 1.0, 2.0].map(|ahead| start + (passed + ahead).max(0.0) * interval);
        ticks.into_iter().find(|&tick| tick > time || may_be_at && tick == time).unwrap_or(time)
    }

    pub(super) fn next_time_event(&self, time: f64) -> Option<f64> {
        let program = &self.loaded.program;
        let due = program.switches.iter().filter(|it| {
            matches!(it.kind, SwitchKind::IsDue | SwitchKind::IsPast) && self.get(it.held) == 0.0
        });
        let times = due.map(|it| it.of).chain(program.samples.iter().map(|it| it.next));
        times.map(|at| self.get(at)).filter(|&at| at > time && at.is_finite()).reduce(f64::min)
    }

    fn settle(&mut self, stage: fn(&Stages) -> &Vec<Step>) -> Result {
        let mut moved = 0;
        for _ in 0..SPARE_ROUNDS + self.loaded.program.switches.len() {
            self.run(stage);
            let Some(switch) = self.update_switches() else { return Ok(()) };
            moved = switch;
        }
        let program = &self.loaded.program;
        let (source, time) = (
            &program.sources[program.origins[moved as usize] as usize],
            self.get(program.clock.time),
        );
        Err(Fault::new(format!(
            "the condition in {source} contradicts its own effect at t = {time} s"
        )))
    }

    /// Returns the held register of one that has changed. One whose argument is NaN stays.
    pub(super) fn update_switches(&mut self) -> Option<Register> {
        let (program, registers) = (&self.loaded.program, &mut self.memory.registers);
        let (time, mut moved) = (registers[program.clock.time as usize], None);
        let is_initial = registers[program.clock.is_initial as usize] == 1.0;
        for &Switch { kind, of, held } in &program.switches {
            let argument = registers[of as usize];
            let value = match kind {
                SwitchKind::IsPositive => (argument > 0.0).into(),
                SwitchKind::Floor => libm::floor(argument),
                SwitchKind::IsPast if is_initial => (time > horizon(argument)).into(),
                SwitchKind::IsDue | SwitchKind::IsPast => (horizon(time) >= argument).into(),
            };
            if !argument.is_nan()
                && value.is_finite()
                && std::mem::replace(&mut registers[held as usize], value) != value
            {
                moved = Some(held);
            }
        }
        moved
    }

    /// Returns whether any has changed.
    fn remember(&mut self, pairs: &[[Register; 2]]) -> bool {
        let registers = &mut self.memory.registers;
        let differs = |[earlier, present]: &[Register; 2]| {
            let [earlier, present] = [earlier, present].map(|&at| registers[at as usize]);
            earlier != present && !(earlier.is_nan() && present.is_nan())
        };
        let has_changed = pairs.iter().any(differs);
        self.spare.clear();
        self.spare.extend(pairs.iter().map(|pair| registers[pair[1] as usize]));
        pairs
            .iter()
            .zip(&self.spare)
            .for_each(|(pair, value)| registers[pair[0] as usize] = *value);
        has_changed
    }

    /// Only an event can return a warning and go on.
    pub(super) fn check_assertions(&mut self, may_warn: bool) -> Result {
        let (program, registers) = (&self.loaded.program, &mut self.memory.registers);
        let (mut warnings, time) = (Vec::new(), registers[program.clock.time as usize]);
        for assertion in &program.assertions {
            let is_broken = registers[assertion.holds as usize] == 0.0;
            match assertion.has_warned {
                None => ensure!(!is_broken, "{} at t = {time} s", assertion.message),
                Some(flag) if may_warn => {
                    if std::mem::replace(&mut registers[flag as usize], is_broken.into()) == 0.0
                        && is_broken
                    {
                        warnings.push(assertion.message.as_str());
                    }
                }
                Some(_) => {}
            }
        }
        if warnings.is_empty() {
            Ok(())
        } else {
            Err(Fault::warning(format!("{} at t = {time} s", warnings.join("; "))))
        }
    }
}
