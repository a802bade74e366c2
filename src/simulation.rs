//! A system that is running, as programs see it.

use fmuloop_standard::TypedValue;

use crate::error::require;
use crate::system::Signal;
use crate::{Error, Result, System, Value};

/// A system that is running.
///
/// After an error from [`step`](Self::step) it takes no more steps, unless it is
/// [restored](Self::restore).
pub struct Simulation {
    pub(crate) master: fmuloop_master::Simulation,
}

/// A variable of one [`Simulation`], looked up once for use in a loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Handle(pub(crate) Signal);

/// The whole state of one [`Simulation`] at one time, from [`Simulation::save`].
pub struct Snapshot(fmuloop_master::Snapshot);

impl Simulation {
    /// Loads the FMUs, which runs their code, and initialises them at the start time.
    pub fn new(system: &System) -> Result<Self> {
        Ok(Self { master: fmuloop_master::Simulation::new(system)? })
    }

    /// The time reached, in seconds.
    pub fn time(&self) -> f64 {
        self.master.now().time
    }

    /// Whether the stop time is reached, a component has asked to end, or a step has failed.
    pub fn is_finished(&self) -> bool {
        self.master.is_finished()
    }

    /// Takes one communication step.
    pub fn step(&mut self) -> Result {
        self.master.step()
    }

    /// Steps on to a time, given in seconds or as a quantity such as `"2 h"`. An algorithm with
    /// fixed steps goes on to the end of the step that the time falls in.
    pub fn step_to(&mut self, time: impl Into<Value>) -> Result {
        self.master.step_to(time.into().seconds()?)
    }

    /// Saves the state of the master and of every component, all of which must be able to.
    pub fn save(&mut self) -> Result<Snapshot> {
        self.master.save().map(Snapshot)
    }

    /// Goes back, or forward, to a snapshot of this simulation. The same calls then give the same
    /// results, bit for bit. A snapshot can be restored any number of times.
    pub fn restore(&mut self, snapshot: &Snapshot) -> Result {
        self.master.restore(&snapshot.0)
    }

    /// Ends the run where it is, with the warnings that it has given reason for.
    pub fn finish(mut self) -> Result {
        self.master.terminate()
    }

    /// Looks up a variable or a port.
    pub fn handle(&self, name: &str) -> Result<Handle> {
        self.master.system().signal(name).map(Handle)
    }

    /// The present value of any variable but a String, as a number in its own unit.
    pub fn get(&mut self, name: &str) -> Result<f64> {
        self.read_number(self.handle(name)?)
    }

    pub(crate) fn read_number(&mut self, handle: Handle) -> Result<f64> {
        self.master.read(self.own(handle)?)?.number().ok_or_else(|| {
            let name = self.master.system().signal_name(handle.0);
            Error::input(format!("`{name}` is a String, not a number"))
        })
    }

    /// Holds an input or a tunable parameter at a value from now on, in place of its source.
    pub fn set(&mut self, name: &str, value: impl Into<Value>) -> Result {
        self.write(self.handle(name)?, value)
    }

    /// Like [`get`](Self::get), for any type. An input has the value of its source.
    pub fn read(&mut self, handle: Handle) -> Result<Value> {
        Ok(match self.master.read(self.own(handle)?)? {
            TypedValue::Real(number) => Value::Number(number),
            TypedValue::Integer(number) => Value::whole(number),
            TypedValue::Boolean(flag) => Value::Boolean(flag),
            TypedValue::String(text) => Value::Text(text),
        })
    }

    /// Like [`set`](Self::set).
    pub fn write(&mut self, handle: Handle, value: impl Into<Value>) -> Result {
        self.master.write(self.own(handle)?, &value.into())
    }

    fn own(&self, Handle(signal): Handle) -> Result<Signal> {
        let (system, port) = (self.master.system(), signal.port);
        let component = system.components.get_index(port.component);
        let leads_there = |index| {
            system.connectors.get_index(index).is_some_and(|(_, it)| it.ends[0].port == port)
        };
        let fits = component.is_some_and(|(_, it)| port.variable < it.fmu.variables().len())
            && signal.connector.is_none_or(leads_there);
        require!(fits, "the handle belongs to another simulation");
        Ok(signal)
    }
}
