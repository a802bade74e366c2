//! Calls one co-simulation FMU through its C functions, built-in or not, here or in a worker.

mod batch;
mod call;
mod cycle;
mod library;
mod local;
mod logger;
mod serve;
mod worker;

use std::cell::Cell;
use std::sync::Arc;
use std::time::Duration;

use fmuloop_fmu::internal::Type;
use fmuloop_fmu::internal::abi::{self, Reference, Status};
use fmuloop_fmu::internal::description::{StartValue, Variable};

pub use batch::Batch;
pub use cycle::{Cycle, Detour};
pub use library::{Library, Unpacked};
pub use serve::serve;
pub use worker::OWN_PROGRAM;

use crate::archive::Fmu;
use crate::{Error, ErrorKind, Result};
use call::{Answer, Call, DO_STEP};
use local::Local;
use logger::Log;
use worker::Worker;

/// Where an instance is to run.
#[derive(Clone)]
pub enum Home {
    Here(Arc<Library>),
    /// In a process of its own, which has this long for each call.
    Worker(Arc<Unpacked>, Duration),
}

enum Callee {
    Local(Local),
    Worker(Box<Worker>),
}

/// Calls follow the standard's order: `setup`, `enter_initialization`, `exit_initialization`, any
/// number of `step`, `terminate`. After an error the instance can only be restored or dropped.
pub struct Instance {
    // Dropped before the log, which the FMU points to.
    callee: Callee,
    log: Box<Log>,
    running: bool,
    is_lost: bool,
}

/// How a step ended, short of an error.
#[derive(Clone, Copy, PartialEq)]
pub enum Stepped {
    Completed,
    /// The FMU asks to end the run, at this time.
    Ended(f64),
}

impl Instance {
    pub fn new(name: &str, fmu: &Arc<Fmu>, home: Home) -> Result<Self> {
        let (log, guid) = (Log::new(name, Some(Arc::clone(fmu))), &fmu.description.guid);
        let callee = match home {
            // SAFETY: the instance owns the log, and drops it last.
            Home::Here(library) => unsafe { Local::new(guid, library, &log) }
                .map(Callee::Local)
                .ok_or(ErrorKind::Simulation),
            Home::Worker(unpacked, limit) => {
                Worker::start(guid, unpacked, limit, &log).map(Box::new).map(Callee::Worker)
            }
        };
        let callee = callee
            .map_err(|kind| log.error("fmi2Instantiate failed and gave no reason").of_kind(kind))?;
        Ok(Self { callee, log, running: false, is_lost: false })
    }

    pub fn setup(&mut self, tolerance: Option<f64>, start: f64, stop: f64) -> Result {
        self.tell(Call::Setup { tolerance, start, stop })
    }

    pub fn enter_initialization(&mut self) -> Result {
        self.tell(Call::EnterInitialization)
    }

    pub fn exit_initialization(&mut self) -> Result {
        self.tell(Call::ExitInitialization).map(|()| self.running = true)
    }

    #[inline]
    pub fn step(&mut self, time: f64, step: f64) -> Result<Stepped> {
        match self.call(&Call::Step { time, step }, Answer::default()) {
            abi::OK | abi::WARNING => Ok(Stepped::Completed),
            status => self.unfinished(status, time + step),
        }
    }

    /// The short way through a step, where both batches hold only Reals. A worker has none.
    #[inline(always)]
    pub fn cycle<'a>(
        &'a mut self,
        (writes, given): (&'a Batch, &'a [Cell<f64>]),
        (reads, found): (&'a Batch, &'a [Cell<f64>]),
    ) -> Option<Cycle<'a>> {
        match &mut self.callee {
            Callee::Local(local) => {
                Some(local.cycle((writes.reals(), given), (reads.reals(), found)))
            }
            Callee::Worker(_) => None,
        }
    }

    /// Makes what it can of a call of a [`cycle`](Self::cycle) that has not succeeded.
    pub fn resume(&mut self, function: &str, status: Status, end: f64) -> Result<Stepped> {
        if function == DO_STEP {
            self.unfinished(status, end)
        } else {
            Err(self.fail(status, function))
        }
    }

    pub fn save(&mut self) -> Result {
        self.tell(Call::Save)
    }

    /// Goes back to the last `save`.
    pub fn restore(&mut self) -> Result {
        self.tell(Call::Restore).map(|()| self.running = true)
    }

    /// Whether not even a saved state can bring it back.
    pub fn is_lost(&self) -> bool {
        self.is_lost
    }

    pub fn terminate(&mut self) -> Result {
        let is_usable = !matches!(&self.callee, Callee::Local(local) if local.is_beyond_use());
        if std::mem::take(&mut self.running) && is_usable {
            self.tell(Call::Terminate)
        } else {
            Ok(())
        }
    }

    /// Reads one variable. The step loop uses a [`Batch`] instead.
    pub fn read(&mut self, variable: &Variable) -> Result<StartValue> {
        let (mut batch, mut number, mut text) = (Batch::new([variable]), [0.0], [String::new()]);
        batch.read(self, &mut number, &mut text)?;
        let ([number], [text]) = (number, text);
        Ok(if variable.ty == Type::String {
            StartValue::Text(text)
        } else {
            StartValue::Number(number)
        })
    }

    pub fn write(&mut self, variable: &Variable, value: &StartValue) -> Result {
        let mut batch = Batch::new([variable]);
        match value {
            StartValue::Number(number) => batch.write(self, &[*number], &[]),
            StartValue::Text(text) => batch.write(self, &[], std::slice::from_ref(text)),
        }
    }

    /// Sets Real inputs and, if there are any, the slopes with which they move on.
    pub fn write_ramps(
        &mut self,
        references: &[Reference],
        values: &[f64],
        slopes: Option<&[f64]>,
    ) -> Result {
        self.tell(Call::SetReals(references.into(), values.into()))?;
        slopes.map_or(Ok(()), |slopes| self.tell(Call::SetSlopes(references.into(), slopes.into())))
    }

    #[inline(always)]
    fn call(&mut self, call: &Call, answer: Answer) -> Status {
        match &mut self.callee {
            Callee::Local(local) => local.call(call, answer),
            Callee::Worker(worker) => worker.call(call, answer, &self.log),
        }
    }

    #[inline(always)]
    fn ask(&mut self, call: Call, answer: Answer) -> Result {
        match self.call(&call, answer) {
            abi::OK | abi::WARNING => Ok(()),
            status => Err(self.fail(status, call.function())),
        }
    }

    #[inline(always)]
    fn tell(&mut self, call: Call) -> Result {
        self.ask(call, Answer::default())
    }

    #[cold]
    fn unfinished(&mut self, mut status: Status, end: f64) -> Result<Stepped> {
        if status == abi::PENDING {
            status = self.call(&Call::AwaitStep, Answer::default());
        }
        match status {
            abi::OK | abi::WARNING => Ok(Stepped::Completed),
            abi::DISCARD => self.discarded(end),
            _ => Err(self.fail(status, DO_STEP)),
        }
    }

    fn discarded(&mut self, end: f64) -> Result<Stepped> {
        let (mut has_ended, mut time) = ([0], [end]);
        let status =
            self.call(&Call::HasEnded, Answer { wholes: &mut has_ended, ..Answer::default() });
        let reached = (self
            .call(&Call::LastSuccessfulTime, Answer { reals: &mut time, ..Answer::default() })
            == abi::OK)
            .then_some(time[0]);
        if status == abi::OK && has_ended != [0] {
            return Ok(Stepped::Ended(reached.unwrap_or(end)));
        }
        let how_far = reached.map(|time| format!(" beyond t = {time} s")).unwrap_or_default();
        self.log.add(abi::DISCARD, &format!("it could not complete the step{how_far}"));
        Err(self
            .fail(abi::DISCARD, DO_STEP)
            .help("try a shorter step, or the algorithm `adaptive`"))
    }

    #[cold]
    fn fail(&mut self, status: Status, function: &str) -> Error {
        (self.running, self.is_lost) = (false, status > abi::ERROR);
        if let Callee::Local(local) = &self.callee {
            local.note(status);
        }
        self.log.error(&format!("{function} failed and gave no reason"))
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        if let Err(error) = self.terminate() {
            error.warn();
        }
    }
}
