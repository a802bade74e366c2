//! An FMU as a component, built in or not, in this process or in a worker.
//!
//! Every call of the FMU's C functions is first put into a [`Call`]. In this process that is
//! inlined away, and for a worker it is sent down a pipe, so both make the very same calls. This
//! file turns the statuses that come back into errors that carry the FMU's own messages. That
//! is all that FMI 2 needs. The other versions wrap it, in [`fmi1`] and [`fmi3`].

mod binding;
mod call;
pub mod compile;
pub mod crash;
mod equations;
mod fmi1;
mod fmi3;
mod library;
mod local;
mod logger;
mod messages;
pub mod process;
mod python;
mod serve;
mod worker;

use std::sync::Arc;

use fmuloop_standard::TypedValue;
use fmuloop_standard::annotation::Query;
use fmuloop_standard::description::{Interface, Version};
use fmuloop_standard::fmi2::{self, Reference, Status};
pub(super) use library::{Library, Unpacked};
pub use messages::VERBOSE_TARGET;
pub use serve::serve;
pub use worker::Program;
pub(super) use worker::Terms;

use super::{Component, ModelExchange, Setup, Stepped};
use crate::archive::Fmu;
use crate::{Error, ErrorKind, Result};
use binding::{Binding, Functions};
use call::{Answer, Call, Callee, Request};
use library::OwnResources;
use local::Local;
use logger::Log;
use worker::Worker;

/// For the name of the function.
const ANY_STEP: Call = Call::Step { time: 0.0, step: 0.0 };

/// Where an instance is to run.
#[derive(Clone)]
pub(super) enum Process {
    This(Arc<Library>, Option<Arc<OwnResources>>),
    Worker(Terms),
}

struct Instance<C: Callee> {
    // Dropped before the log, which the FMU points to.
    callee: C,
    log: Box<Log>,
    version: Version,
    interface: Interface,
    answers_queries: bool,
    is_thread_safe: bool,
    is_running: bool,
    is_lost: bool,
}

/// Loads an FMU's binary into this process, in the name of a component.
pub(super) fn load(name: &str, fmu: &Arc<Fmu>, unpacked: Unpacked) -> Result<Arc<Library>> {
    let log = Log::new(name, fmu, false);
    let _calling = log.enter();
    Library::load(fmu, unpacked).map(Arc::new)
}

/// `is_verbose` turns the FMU's logging on.
pub(super) fn instantiate(
    name: &str,
    fmu: &Arc<Fmu>,
    interface: Interface,
    process: Process,
    is_verbose: bool,
) -> Result<Box<dyn Component>> {
    let (can, co_simulates) = (fmu.offer(interface)?, interface == Interface::CoSimulation);
    let attempt = |uses_event_mode| {
        let request = Request {
            guid: fmu.description.guid.clone(),
            interface,
            uses_event_mode,
            may_return_early: co_simulates && can.variable_step,
        };
        process.instantiate(fmu, &request, Log::new(name, fmu, is_verbose))
    };
    let uses_event_mode = co_simulates && fmu.uses_event_mode();
    match attempt(uses_event_mode) {
        Err(error)
            if uses_event_mode && !fmu.has_clocks() && error.kind() == ErrorKind::Simulation =>
        {
            let note =
                || log::info!("`{name}` refuses the Event Mode that it declares, and runs without");
            attempt(false).inspect(|_| note()).or(Err(error))
        }
        other => other,
    }
}

impl Process {
    /// This one, with a library that was loaded without the FMU's own files.
    pub fn sharing(library: Arc<Library>, fmu: &Fmu) -> Result<Self> {
        Ok(Self::This(library, OwnResources::of(fmu)?.map(Arc::new)))
    }

    fn instantiate(
        &self,
        fmu: &Arc<Fmu>,
        request: &Request,
        log: Box<Log>,
    ) -> Result<Box<dyn Component>> {
        match self {
            Self::This(library, resources) => {
                let here = Here { fmu, request, library, resources: resources.as_deref() };
                match library.functions {
                    Functions::Fmi1(functions) => here.instantiate(functions, log),
                    Functions::Fmi2(functions) => here.instantiate(functions, log),
                    Functions::Fmi3(functions) => here.instantiate(functions, log),
                }
            }
            Self::Worker(terms) => {
                Instance::boxed(Worker::start(request, terms.clone(), &log), log, fmu, request)
            }
        }
    }
}

/// An instance in this process that is yet to be made.
struct Here<'a> {
    fmu: &'a Arc<Fmu>,
    request: &'a Request,
    library: &'a Arc<Library>,
    resources: Option<&'a OwnResources>,
}

impl Here<'_> {
    fn instantiate(self, functions: impl Binding, log: Box<Log>) -> Result<Box<dyn Component>> {
        let (code, resources) = (
            (Arc::clone(self.library), functions),
            self.resources.map(|it| it.location.as_c_str()),
        );
        // SAFETY: the library's own functions. The instance owns the log, and drops it last.
        let local = unsafe { Local::new(code, self.request, resources, &log) };
        Instance::boxed(local.ok_or(ErrorKind::Simulation), log, self.fmu, self.request)
    }
}

impl<C: Callee> Instance<C> {
    fn boxed(
        callee: std::result::Result<C, ErrorKind>,
        log: Box<Log>,
        fmu: &Arc<Fmu>,
        request: &Request,
    ) -> Result<Box<dyn Component>> {
        let version = fmu.description.version;
        let instance = Self {
            callee: callee.map_err(|kind| log.error(call::instantiating(version)).of_kind(kind))?,
            log,
            version,
            interface: request.interface,
            answers_queries: fmu.answers_queries(),
            is_thread_safe: C::HAS_OWN_PROCESS || fmu.description.annotation.is_some(),
            is_running: false,
            is_lost: false,
        };
        Ok(match version {
            Version::Fmi1 => fmi1::Fmi1::around(Box::new(instance), fmu),
            Version::Fmi2 => Box::new(instance),
            Version::Fmi3 => fmi3::Fmi3::around(instance, fmu, request),
        })
    }

    #[inline(always)]
    fn call(&mut self, call: Call, answer: Answer) -> Status {
        self.callee.make(call, answer, &self.log)
    }

    #[inline(always)]
    fn ask(&mut self, call: Call, answer: Answer) -> Result {
        match self.call(call, answer) {
            fmi2::OK | fmi2::WARNING => {
                self.log.note_success();
                Ok(())
            }
            status => Err(self.fail(status, &call)),
        }
    }

    #[inline(always)]
    fn tell(&mut self, call: Call) -> Result {
        self.ask(call, Answer::default())
    }

    #[cold]
    fn unfinished(&mut self, mut status: Status, end: f64) -> Result<Stepped> {
        if status == fmi2::PENDING {
            status = self.call(Call::AwaitStep, Answer::default());
        }
        match status {
            fmi2::OK | fmi2::WARNING => Ok(Stepped::Completed),
            fmi2::DISCARD => self.discarded(end),
            _ => Err(self.fail(status, &ANY_STEP)),
        }
    }

    fn discarded(&mut self, end: f64) -> Result<Stepped> {
        let (mut has_ended, mut time) = ([0], [end]);
        let status = self.call(Call::HasEnded, Answer::wholes(&mut has_ended));
        let knows_time = self.call(Call::LastSuccessfulTime, Answer::reals(&mut time)) == fmi2::OK;
        let reached = knows_time.then_some(time[0]);
        if status == fmi2::OK && has_ended != [0] {
            return Ok(Stepped::Ended(reached.unwrap_or(end)));
        }
        Err(self.discarded_at(reached))
    }

    fn discarded_at(&mut self, reached: Option<f64>) -> Error {
        let how_far = reached.map(|time| format!(" beyond t = {time} s")).unwrap_or_default();
        self.log.add(fmi2::DISCARD, &format!("it could not complete the step{how_far}"));
        self.fail(fmi2::DISCARD, &ANY_STEP).help("try a shorter step")
    }

    #[cold]
    fn fail(&mut self, status: Status, call: &Call) -> Error {
        self.is_running &= status == fmi2::DISCARD && self.interface == Interface::ModelExchange;
        self.is_lost = status > fmi2::ERROR;
        self.callee.note(status);
        self.log.error(&call.function(self.version))
    }
}

impl<C: Callee> Component for Instance<C> {
    fn setup(&mut self, setup: Setup) -> Result {
        self.tell(Call::Setup(setup))
    }

    fn enter_initialization(&mut self) -> Result {
        self.tell(Call::EnterInitialization)
    }

    fn exit_initialization(&mut self) -> Result {
        self.tell(Call::ExitInitialization).map(|()| self.is_running = true)
    }

    #[inline(always)]
    fn set_reals(&mut self, references: &[Reference], values: &[f64]) -> Result {
        self.tell(Call::SetReals(references, values))
    }

    #[inline(always)]
    fn get_reals(&mut self, references: &[Reference], values: &mut [f64]) -> Result {
        self.ask(Call::GetReals(references), Answer::reals(values))
    }

    fn set(&mut self, reference: Reference, value: &TypedValue) -> Result {
        match value {
            &TypedValue::Real(number) => self.set_reals(&[reference], &[number]),
            &TypedValue::Integer(number) => match number.try_into() {
                Ok(number) => self.tell(Call::SetInteger(reference, number)),
                Err(_) => Err(Error::simulation(format!(
                    "`{}`: {number} does not fit an Integer of 32 bits",
                    self.log.name()
                ))),
            },
            &TypedValue::Boolean(flag) => self.tell(Call::SetBoolean(reference, flag)),
            TypedValue::String(text) => self.tell(Call::SetString(reference, text)),
        }
    }

    fn get(&mut self, reference: Reference, value: &mut TypedValue) -> Result {
        let mut whole = [0];
        match value {
            TypedValue::Real(number) => self.get_reals(&[reference], std::slice::from_mut(number)),
            TypedValue::Integer(number) => self
                .ask(Call::GetInteger(reference), Answer::wholes(&mut whole))
                .map(|()| *number = whole[0].into()),
            TypedValue::Boolean(flag) => self
                .ask(Call::GetBoolean(reference), Answer::wholes(&mut whole))
                .map(|()| *flag = whole != [0]),
            TypedValue::String(text) => self
                .ask(Call::GetString(reference), Answer { text: Some(text), ..Answer::default() }),
        }
    }

    fn set_slopes(&mut self, references: &[Reference], slopes: &[f64]) -> Result {
        self.tell(Call::SetSlopes(references, slopes))
    }

    #[inline(always)]
    fn step(&mut self, time: f64, step: f64) -> Result<Stepped> {
        match self.call(Call::Step { time, step }, Answer::default()) {
            fmi2::OK | fmi2::WARNING => {
                self.log.note_success();
                Ok(Stepped::Completed)
            }
            status => self.unfinished(status, time + step),
        }
    }

    fn next_event(&mut self) -> Result<Option<f64>> {
        let mut time = [f64::MAX];
        if self.answers_queries {
            self.get_reals(&[Query::NextEvent.reference()], &mut time)?;
        }
        Ok(Some(time[0]).filter(|&time| time < f64::MAX))
    }

    #[inline(always)]
    fn model_exchange(&mut self) -> Option<&mut dyn ModelExchange> {
        (self.interface == Interface::ModelExchange).then_some(self)
    }

    fn save(&mut self, slot: usize) -> Result {
        self.tell(Call::Save(slot))
    }

    fn restore(&mut self, slot: usize) -> Result {
        self.tell(Call::Restore(slot)).map(|()| self.is_running = true)
    }

    fn is_lost(&self) -> bool {
        self.is_lost
    }

    fn is_thread_safe(&self) -> bool {
        self.is_thread_safe
    }

    fn terminate(&mut self) -> Result {
        let is_due = std::mem::take(&mut self.is_running) && !self.callee.is_beyond_use();
        let outcome = if is_due { self.tell(Call::Terminate) } else { Ok(()) };
        self.log.conclude();
        outcome
    }
}

impl<C: Callee> Drop for Instance<C> {
    fn drop(&mut self) {
        if let Err(error) = self.terminate() {
            error.warn();
        }
        self.callee.close(&self.log);
    }
}
