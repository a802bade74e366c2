//! The calls that the master makes, as data, so that they can also cross to another process.

use std::ffi::c_int;

use fmuloop_standard::TypedValue;
use fmuloop_standard::description::{Interface, Version};
use fmuloop_standard::fmi2::{Reference, Status};
use fmuloop_standard::fmi3::Storage;
use serde::{Deserialize, Serialize};

use super::logger::Log;
use crate::component::Setup;

/// What to instantiate.
#[derive(Clone, Serialize, Deserialize)]
pub struct Request {
    pub guid: String,
    pub interface: Interface,
    /// For Co-Simulation in FMI 3.
    pub uses_event_mode: bool,
    pub may_return_early: bool,
}

pub fn instantiating(version: Version) -> &'static str {
    ["fmiInstantiateSlave", "fmi2Instantiate", "fmi3Instantiate"][version as usize]
}

pub fn freeing(version: Version) -> &'static str {
    ["fmiFreeSlaveInstance", "fmi2FreeInstance", "fmi3FreeInstance"][version as usize]
}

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
pub type Call<'a> = AnyCall<&'a [Reference], &'a [f64], &'a str, &'a [TypedValue]>;
/// A call that owns them, as a worker receives it.
pub type OwnedCall = AnyCall<Vec<Reference>, Vec<f64>, String, Vec<TypedValue>>;

/// The calls of FMI 2, which the other versions have under other names, and then those of FMI 3.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum AnyCall<References, Reals, Text, Values> {
    Setup(Setup),
    EnterInitialization,
    ExitInitialization,
    /// FMI 3 answers with the time reached, and three wholes: whether an event is needed, whether
    /// to end the run, and whether it returned early.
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
    EnterConfiguration,
    ExitConfiguration,
    EnterStepMode,
    EvaluateDiscreteStates,
    /// All elements of one variable.
    Get(Storage, Reference),
    Set(Storage, Reference, Values),
    ActivateClock(Reference),
    GetClock(Reference),
    /// Answers with the interval and its qualifier.
    GetInterval(Reference),
    SetInterval(Reference, f64),
    GetShift(Reference),
}

/// Where a call's results go. A call leaves alone the parts that it has nothing for.
#[derive(Default)]
pub struct Answer<'a> {
    pub reals: &'a mut [f64],
    pub wholes: &'a mut [c_int],
    pub text: Option<&'a mut String>,
    pub values: &'a mut [TypedValue],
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

impl<References, Reals, Text, Values> AnyCall<References, Reals, Text, Values> {
    /// The name of the C function.
    #[cold]
    pub fn function(&self, version: Version) -> String {
        let name = match (version, self) {
            (Version::Fmi1, Self::ExitInitialization) => "InitializeSlave",
            (Version::Fmi1, Self::Terminate) => "TerminateSlave",
            (Version::Fmi3, Self::Save(_)) => "GetFMUState",
            (Version::Fmi3, Self::Restore(_)) => "SetFMUState",
            (Version::Fmi3, Self::GetReals(_)) => "GetFloat64",
            (Version::Fmi3, Self::SetReals(..)) => "SetFloat64",
            (Version::Fmi3, Self::GetDerivatives) => "GetContinuousStateDerivatives",
            (Version::Fmi3, Self::NewDiscreteStates) => "UpdateDiscreteStates",
            _ => self.usual_name(),
        };
        let ty = match self {
            Self::Get(Storage::Enumeration, _) | Self::Set(Storage::Enumeration, ..) => "Int64",
            Self::Get(storage, _) | Self::Set(storage, ..) => storage.name(),
            _ => "",
        };
        format!("{}{name}{ty}", ["fmi", "fmi2", "fmi3"][version as usize])
    }

    fn usual_name(&self) -> &'static str {
        match self {
            Self::Setup(_) => "SetupExperiment",
            Self::EnterInitialization => "EnterInitializationMode",
            Self::ExitInitialization => "ExitInitializationMode",
            Self::Step { .. } => "DoStep",
            Self::AwaitStep => "GetStatus",
            Self::Terminate => "Terminate",
            Self::Save(_) => "GetFMUstate",
            Self::Restore(_) => "SetFMUstate",
            Self::HasEnded => "GetBooleanStatus",
            Self::LastSuccessfulTime => "GetRealStatus",
            Self::GetReals(_) => "GetReal",
            Self::GetInteger(_) => "GetInteger",
            Self::GetBoolean(_) => "GetBoolean",
            Self::GetString(_) => "GetString",
            Self::SetReals(..) => "SetReal",
            Self::SetSlopes(..) => "SetRealInputDerivatives",
            Self::SetInteger(..) => "SetInteger",
            Self::SetBoolean(..) => "SetBoolean",
            Self::SetString(..) => "SetString",
            Self::SetTime(_) => "SetTime",
            Self::SetStates(_) => "SetContinuousStates",
            Self::GetStates => "GetContinuousStates",
            Self::GetNominals => "GetNominalsOfContinuousStates",
            Self::GetDerivatives => "GetDerivatives",
            Self::GetIndicators => "GetEventIndicators",
            Self::CompleteStep => "CompletedIntegratorStep",
            Self::EnterEventMode => "EnterEventMode",
            Self::NewDiscreteStates => "NewDiscreteStates",
            Self::EnterContinuousTimeMode => "EnterContinuousTimeMode",
            Self::GetDirectionalDerivative { .. } => "GetDirectionalDerivative",
            Self::EnterConfiguration => "EnterConfigurationMode",
            Self::ExitConfiguration => "ExitConfigurationMode",
            Self::EnterStepMode => "EnterStepMode",
            Self::EvaluateDiscreteStates => "EvaluateDiscreteStates",
            Self::Get(..) => "Get",
            Self::Set(..) => "Set",
            Self::ActivateClock(_) => "SetClock",
            Self::GetClock(_) => "GetClock",
            Self::GetInterval(_) => "GetIntervalDecimal",
            Self::SetInterval(..) => "SetIntervalDecimal",
            Self::GetShift(_) => "GetShiftDecimal",
        }
    }
}
