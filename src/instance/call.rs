//! The calls that the master makes, as data, so that they can also cross to another process.

use std::borrow::Cow;
use std::ffi::c_int;

use fmuloop_fmu::internal::abi::Reference;
use serde::{Deserialize, Serialize};

pub const DO_STEP: &str = "fmi2DoStep";

type References<'a> = Cow<'a, [Reference]>;

#[derive(Serialize, Deserialize)]
pub enum Call<'a> {
    Setup {
        tolerance: Option<f64>,
        start: f64,
        stop: f64,
    },
    EnterInitialization,
    ExitInitialization,
    Step {
        time: f64,
        step: f64,
    },
    /// Waits for the end of a step that runs asynchronously.
    AwaitStep,
    Terminate,
    /// An instance has room for one saved state.
    Save,
    Restore,
    HasEnded,
    LastSuccessfulTime,
    GetReals(References<'a>),
    GetIntegers(References<'a>),
    GetBooleans(References<'a>),
    GetString(Reference),
    SetReals(References<'a>, Cow<'a, [f64]>),
    SetSlopes(References<'a>, Cow<'a, [f64]>),
    SetIntegers(References<'a>, Cow<'a, [c_int]>),
    SetBooleans(References<'a>, Cow<'a, [c_int]>),
    SetString(Reference, Cow<'a, str>),
}

/// Where a call's results go. A call leaves alone the parts that it has nothing for.
#[derive(Default)]
pub struct Answer<'a> {
    pub reals: &'a mut [f64],
    pub wholes: &'a mut [c_int],
    pub text: Option<&'a mut String>,
}

impl Call<'_> {
    pub fn function(&self) -> &'static str {
        match self {
            Self::Setup { .. } => "fmi2SetupExperiment",
            Self::EnterInitialization => "fmi2EnterInitializationMode",
            Self::ExitInitialization => "fmi2ExitInitializationMode",
            Self::Step { .. } => DO_STEP,
            Self::AwaitStep => "fmi2GetStatus",
            Self::Terminate => "fmi2Terminate",
            Self::Save => "fmi2GetFMUstate",
            Self::Restore => "fmi2SetFMUstate",
            Self::HasEnded => "fmi2GetBooleanStatus",
            Self::LastSuccessfulTime => "fmi2GetRealStatus",
            Self::GetReals(_) => "fmi2GetReal",
            Self::GetIntegers(_) => "fmi2GetInteger",
            Self::GetBooleans(_) => "fmi2GetBoolean",
            Self::GetString(_) => "fmi2GetString",
            Self::SetReals(..) => "fmi2SetReal",
            Self::SetSlopes(..) => "fmi2SetRealInputDerivatives",
            Self::SetIntegers(..) => "fmi2SetInteger",
            Self::SetBooleans(..) => "fmi2SetBoolean",
            Self::SetString(..) => "fmi2SetString",
        }
    }
}
