//! Calls one co-simulation FMU through its C functions, built-in or not.

mod batch;
mod library;
mod logger;

use std::ffi::CString;
use std::sync::Arc;

use fmuloop_fmu::internal::Type;
use fmuloop_fmu::internal::abi::{self, Handle, Reference, Status};
use fmuloop_fmu::internal::description::{StartValue, Variable};

pub use batch::Batch;
pub use library::Library;

use crate::archive::Fmu;
use crate::{Error, Result};
use library::Functions;
use logger::Log;

/// Calls follow the standard's order: `setup`, `enter_initialization`, `exit_initialization`, any
/// number of `step`, `terminate`. After an error the instance can only be dropped.
pub struct Instance {
    handle: Handle,
    /// The status of the call that failed, or `OK`.
    failure: Status,
    running: bool,
    log: Box<Log>,
    library: Arc<Library>,
}

// SAFETY: the standard lets an instance move between threads, if only one calls it at a time.
unsafe impl Send for Instance {}

/// How a step ended, short of an error.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stepped {
    Completed,
    /// The FMU asks to end the run.
    Ended,
}

impl Instance {
    pub fn new(name: &str, fmu: &Fmu, library: Arc<Library>) -> Result<Self> {
        let c_string = |text: &str| CString::new(text).map_err(Error::input);
        let (c_name, guid, log) =
            (c_string(name)?, c_string(&fmu.description.guid)?, Log::new(name));
        let (kind, resources) = (abi::CO_SIMULATION, library.resource_uri.as_ptr());
        // SAFETY: terminated strings, and callbacks that outlive the instance.
        let handle = unsafe {
            (library.functions.instantiate)(
                c_name.as_ptr(),
                kind,
                guid.as_ptr(),
                resources,
                &log.callbacks,
                0,
                0,
            )
        };
        let mut instance = Self { handle, failure: abi::OK, running: false, log, library };
        instance.check(if handle.is_null() { abi::FATAL } else { abi::OK }, "fmi2Instantiate")?;
        Ok(instance)
    }

    pub fn setup(&mut self, tolerance: Option<f64>, start: f64, stop: f64) -> Result {
        let (defined, tolerance) = (tolerance.is_some().into(), tolerance.unwrap_or(0.0));
        // SAFETY: a live handle.
        let status = unsafe {
            (self.functions().setup_experiment)(self.handle, defined, tolerance, start, 1, stop)
        };
        self.check(status, "fmi2SetupExperiment")
    }

    pub fn enter_initialization(&mut self) -> Result {
        // SAFETY: a live handle.
        self.check(
            unsafe { (self.functions().enter_initialization)(self.handle) },
            "fmi2EnterInitializationMode",
        )
    }

    pub fn exit_initialization(&mut self) -> Result {
        // SAFETY: a live handle.
        self.check(
            unsafe { (self.functions().exit_initialization)(self.handle) },
            "fmi2ExitInitializationMode",
        )?;
        self.running = true;
        Ok(())
    }

    #[inline]
    pub fn step(&mut self, time: f64, step: f64) -> Result<Stepped> {
        // SAFETY: a live handle.
        let status = unsafe { (self.functions().do_step)(self.handle, time, step, 1) };
        if status == abi::DISCARD && self.asks_to_end() {
            return Ok(Stepped::Ended);
        }
        self.check(status, "fmi2DoStep").map(|()| Stepped::Completed)
    }

    pub fn terminate(&mut self) -> Result {
        if !std::mem::take(&mut self.running) {
            return Ok(());
        }
        // SAFETY: a live handle.
        self.check(unsafe { (self.functions().terminate)(self.handle) }, "fmi2Terminate")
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

    #[inline]
    fn functions(&self) -> &Functions {
        &self.library.functions
    }

    #[inline]
    fn get<T>(
        &mut self,
        function: unsafe extern "C" fn(Handle, *const Reference, usize, *mut T) -> Status,
        name: &str,
        references: &[Reference],
        values: &mut [T],
    ) -> Result {
        let (count, values) = (references.len(), values[..references.len()].as_mut_ptr());
        // SAFETY: a live handle, one of its functions, and room for a value per reference.
        if count == 0 {
            Ok(())
        } else {
            self.check(unsafe { function(self.handle, references.as_ptr(), count, values) }, name)
        }
    }

    #[inline]
    fn set<T>(
        &mut self,
        function: unsafe extern "C" fn(Handle, *const Reference, usize, *const T) -> Status,
        name: &str,
        references: &[Reference],
        values: &[T],
    ) -> Result {
        let (count, values) = (references.len(), values[..references.len()].as_ptr());
        // SAFETY: a live handle, one of its functions, and a value per reference.
        if count == 0 {
            Ok(())
        } else {
            self.check(unsafe { function(self.handle, references.as_ptr(), count, values) }, name)
        }
    }

    fn asks_to_end(&mut self) -> bool {
        let mut ended = 0;
        // SAFETY: a live handle and a place for the answer.
        let status = unsafe {
            (self.functions().get_boolean_status)(self.handle, abi::TERMINATED, &mut ended)
        };
        status == abi::OK && ended != 0
    }

    #[inline]
    fn check(&mut self, status: Status, function: &str) -> Result {
        if matches!(status, abi::OK | abi::WARNING) {
            Ok(())
        } else {
            Err(self.fail(status, function))
        }
    }

    #[cold]
    fn fail(&mut self, status: Status, function: &str) -> Error {
        (self.failure, self.running) = (status, false);
        let cause = self.log.take_errors().unwrap_or_else(|| match status {
            abi::DISCARD => format!("{function} could not complete, and gave no reason"),
            _ => format!("{function} failed and gave no reason"),
        });
        Error::simulation(format!("`{}`: {cause}", self.log.name()))
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        if let Err(error) = self.terminate() {
            error.warn();
        }
        // After fmi2Fatal the standard allows no call at all.
        if self.failure != abi::FATAL {
            // SAFETY: a live handle, which is not used again.
            unsafe { (self.functions().free_instance)(self.handle) };
        }
    }
}
