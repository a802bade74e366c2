//! The master: a checked plan, consistent initial values, and the step loop.

mod clock;
mod member;
mod order;
mod plan;
mod row;
mod shapes;
mod signals;
mod start;

use fmuloop_fmu::internal::Type;
use fmuloop_fmu::internal::description::StartValue;

pub(crate) use plan::Plan;
pub(crate) use row::{Cell, Recorder, Row};

use crate::error::require;
use crate::instance::Stepped;
use crate::system::{Port, System, Value};
use crate::{Error, Result};
use member::{Member, Moment};
use signals::{AnyFeed, Signals};

/// A system that is running.
///
/// After an error from [`step`](Self::step) it takes no more steps.
pub struct Simulation {
    system: System,
    plan: Plan,
    members: Vec<Member>,
    signals: Signals,
    /// How to get each recorded variable.
    probes: Vec<AnyFeed>,
    tick: u64,
    time: f64,
    is_finished: bool,
}

/// A variable of one [`Simulation`], looked up once for use in a loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Handle(pub(crate) Port);

impl Simulation {
    /// Loads the FMUs, which runs their code, and initialises them at the start time.
    pub fn new(system: &System) -> Result<Self> {
        let plan = Plan::new(system)?;
        plan.warnings.iter().for_each(Error::warn);
        let (members, signals) = start::start(system, &plan)?;
        let probe = |&port: &Port| {
            signals.feed(system, port).expect("a recorded variable is known or has a slot")
        };
        let probes = plan.recorded.iter().map(probe).collect();
        let (time, is_finished) = (plan.clock.start, plan.clock.ticks == 0);
        Ok(Self {
            system: system.clone(),
            plan,
            members,
            signals,
            probes,
            tick: 0,
            time,
            is_finished,
        })
    }

    /// The time reached, in seconds.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// Whether the stop time is reached, a component has asked to end, or a step has failed.
    pub fn is_finished(&self) -> bool {
        self.is_finished
    }

    /// Takes one communication step.
    pub fn step(&mut self) -> Result {
        require!(!self.is_finished, "the run has ended, at t = {} s", self.time);
        let clock = &self.plan.clock;
        let (next, end) = (self.tick + 1, clock.time(self.tick + 1));
        for member in self.members.iter_mut().filter(|member| member.window.end == self.tick) {
            member.window = self.tick..clock.ticks.min(self.tick + member.period);
            member.window_start_time = self.time;
            member.gather(Moment::StartOfStep, &self.signals, self.time);
        }
        // A slow component steps when its window closes, so that no one sees its outputs early.
        let mut is_last = next == clock.ticks;
        for &index in &self.plan.order.components {
            let member = &mut self.members[index];
            if member.window.end != next {
                continue;
            }
            member.gather(Moment::EndOfStep, &self.signals, end);
            let is_short = next == clock.ticks && !clock.ends_on(member.period);
            let step = if is_short {
                end - member.window_start_time
            } else {
                member.period as f64 * clock.step
            };
            match member.step(&mut self.signals, step, end) {
                Ok(Stepped::Completed) => {}
                Ok(Stepped::Ended) => {
                    log::warn!(
                        "`{}` ended the run in the step to t = {end} s",
                        self.system.component_name(index)
                    );
                    is_last = true;
                }
                Err(error) => {
                    self.is_finished = true;
                    return Err(
                        error.context(format_args!("the step from t = {} s failed", self.time))
                    );
                }
            }
        }
        (self.tick, self.time, self.is_finished) = (next, end, is_last);
        Ok(())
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
        let value = match self.signals.feed(&self.system, port) {
            Some(feed) => self.signals.value(&feed, self.time),
            None => self.members[port.component].instance.read(variable)?,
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
        let feed = self.signals.feed(&self.system, port).expect("a constant is known");
        if let Some(column) = self.plan.recorded.iter().position(|&recorded| recorded == port) {
            self.probes[column] = feed.clone();
        }
        self.members[port.component].drive([(port.variable, (Moment::EndOfStep, feed))]);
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
        let mut countdown = 0;
        loop {
            if countdown == 0 || self.is_finished {
                recorder.record(&self.row())?;
                countdown = self.plan.record_period;
            }
            if self.is_finished {
                return self.members.iter_mut().try_for_each(|member| member.instance.terminate());
            }
            self.step()?;
            countdown -= 1;
        }
    }

    pub(crate) fn row(&self) -> Row<'_> {
        Row::new(self.time, &self.probes, &self.signals)
    }

    pub(crate) fn plan(&self) -> &Plan {
        &self.plan
    }

    pub(crate) fn steps_taken(&self) -> u64 {
        self.tick
    }
}
