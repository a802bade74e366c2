//! The calls that the master makes, as data, so that they can also cross to another process.

use std::ffi::c_int;

use fmuloop_standard::fmi2::{Reference, Status};
use serde::{Deserialize, Serialize};

use super::logger::Log;
use crate::component::Setup;

pub const DO_STEP: &str = "fmi2DoStep";

/// Who makes the calls: this process, or a worker.
pub trait Callee: Send + 'static {
    const HAS_OWN_PROCESS: bool;

    fn make(&mut self, call: Call, answer: Answer, log: &Log) -> Status;

    /// Takes note of a status that is an error.
    fn note(&self, _status: Status) {}

    /// Frees the instance now, if its last messages would otherwise be lost.
    fn close(&mut self, _log: &Log) {}

    /// After `fmi2Fatal` the standard allows no call at all, on any instance of that FMU.
    fn is_beyond_use(&self) -> bool {
        false
    }
}

/// A call that borrows its arguments, as the master makes it.
pub type Call<'a> = AnyCall<&'a [Reference], &'a [f64], &'a str>;
/// A call that owns them, as a worker receives it.
pub type OwnedCall = AnyCall<Vec<Reference>, Vec<f64>, String>;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum AnyCall<References, Reals, Text> {
    Setup(Setup),
    EnterInitialization,
    ExitInitialization,
    Step {
        time: f64,
        step: f64,
    },
    /// Waits for the end of a step that runs asynchronously.
    AwaitStep,
    Terminate,
    Save(usize),
    Restore(usize),
    HasEnded,
    LastSuccessfulTime,
    GetReals(References),
    GetInteger(Reference),
    GetBoolean(Reference),
    GetString(Reference),
    SetReals(References, Reals),
    SetSlopes(References, Reals),
    SetInteger(Reference, c_int),
    SetBoolean(Reference, bool),
    SetString(Reference, Text),
    SetTime(f64),
    SetStates(Reals),
    GetStates,
    GetNominals,
    GetDerivatives,
    GetIndicators,
    /// Answers with two wholes: whether an event is needed, and whether to end the run.
    CompleteStep,
    EnterEventMode,
    /// Answers with the same, then whether there is a next time event, and its time as a real.
    NewDiscreteStates,
    EnterContinuousTimeMode,
    GetDirectionalDerivative {
        unknowns: References,
        knowns: References,
        direction: Reals,
    },
}

/// Where a call's results go. A call leaves alone the parts that it has nothing for.
#[derive(Default)]
pub struct Answer<'a> {
    pub reals: &'a mut [f64],
    pub wholes: &'a mut [c_int],
    pub text: Option<&'a mut String>,
}

impl<'a> Answer<'a> {
    #[inline]
    pub fn reals(reals: &'a mut [f64]) -> Self {
        Self { reals, ..Self::default() }
    }

    #[inline]
    pub fn wholes(wholes: &'a mut [c_int]) -> Self {
        Self { wholes, ..Self::default() }
    }
}

impl<References, Reals, Text> AnyCall<References, Reals, Text> {
    #[inline]
    pub fn function(&self) -> &'static str {
        match self {
            Self::Setup(_) => "fmi2SetupExperiment",
            Self::EnterInitialization => "fmi2EnterInitializationMode",
            Self::ExitInitialization => "fmi2ExitInitializationMode",
            Self::Step { .. } => DO_STEP,
            Self::AwaitStep => "fmi2GetStatus",
            Self::Terminate => "fmi2Terminate",
            Self::Save(_) => "fmi2GetFMUstate",
            Self::Restore(_) => "fmi2SetFMUstate",
            Self::HasEnded => "fmi2GetBooleanStatus",
            Self::LastSuccessfulTime => "fmi2GetRealStatus",
            Self::GetReals(_) => "fmi2GetReal",
            Self::GetInteger(_) => "fmi2GetInteger",
            Self::GetBoolean(_) => "fmi2GetBoolean",
            Self::GetString(_) => "fmi2GetString",
            Self::SetReals(..) => "fmi2SetReal",
            Self::SetSlopes(..) => "fmi2SetRealInputDerivatives",
            Self::SetInteger(..) => "fmi2SetInteger",
            Self::SetBoolean(..) => "fmi2SetBoolean",
            Self::SetString(..) => "fmi2SetString",
            Self::SetTime(_) => "fmi2SetTime",
            Self::SetStates(_) => "fmi2SetContinuousStates",
            Self::GetStates => "fmi2GetContinuousStates",
            Self::GetNominals => "fmi2GetNominalsOfContinuousStates",
            Self::GetDerivatives => "fmi2GetDerivatives",
            Self::GetIndicators => "fmi2GetEventIndicators",
            Self::CompleteStep => "fmi2CompletedIntegratorStep",
            Self::EnterEventMode => "fmi2EnterEventMode",
            Self::NewDiscreteStates => "fmi2NewDiscreteStates",
            Self::EnterContinuousTimeMode => "fmi2EnterContinuousTimeMode",
            Self::GetDirectionalDerivative { .. } => "fmi2GetDirectionalDerivative",
        }
    }
}
