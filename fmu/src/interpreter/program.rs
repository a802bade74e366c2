//! Sorted equations as data. `fmuloop` writes a program into an FMU's resources, beside the very
//! binary that reads it, so its encoding may change in any release.
#![allow(missing_docs, reason = "comments stand where they add something")]

use serde::{Deserialize, Serialize};

use super::operation::{Instruction, Register};
use crate::declaration::Role;
use crate::runtime::fingerprint;

/// The file's name within `resources`.
pub const PROGRAM_FILE: &str = "program.bin";
/// In a GUID, this stands where a compiled model's name is hashed.
pub(crate) const IDENTITY: u128 = 0xe90a_7105_0000_4000_8000;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Program {
    /// Variable number `n` has the value reference `n` and the register `n`.
    pub variables: Vec<Variable>,
    /// The constants, the start values, and room for all else.
    pub registers: Vec<f64>,
    /// For each register, the index into `sources` of the equation that computes it.
    pub origins: Vec<u32>,
    /// Each equation's text and place, for messages.
    pub sources: Vec<String>,
    pub clock: Clock,
    /// Each state and its derivative, in the order of the variables.
    pub states: Vec<[Register; 2]>,
    pub stages: Stages,
    pub switches: Vec<Switch>,
    pub samples: Vec<Sample>,
    pub reinits: Vec<Reinit>,
    pub assertions: Vec<Assertion>,
    /// Pairs of `pre(v)` and `v`: of the discrete variables and of the conditions of `when`.
    pub memories: Vec<[Register; 2]>,
    /// The same of continuous variables.
    pub left_limits: Vec<[Register; 2]>,
    pub guesses: Vec<Guess>,
    /// Whether the outputs are a function of the present inputs alone.
    pub is_static: bool,
}

/// What the runtime has to know of a variable. The rest is in the description.
#[derive(Clone, Serialize, Deserialize)]
pub struct Variable {
    pub name: String,
    pub role: Role,
    pub ty: Type,
    pub is_state: bool,
    /// Whether a state's first value is the one that the importer gives.
    pub is_exact: bool,
    pub is_discrete: bool,
    pub follows_inputs: bool,
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub nominal: Option<f64>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Type {
    Real,
    Integer,
    Boolean,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Clock {
    pub time: Register,
    pub is_initial: Register,
    pub is_at_event: Register,
}

/// Each computes what it is for from the time, the states, the inputs and the parameters.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Stages {
    /// All that depends on parameters alone. The other stages rely on it.
    pub parameters: Vec<Step>,
    pub initial: Vec<Step>,
    pub rates: Vec<Step>,
    pub indicators: Vec<Step>,
    pub everything: Vec<Step>,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Step {
    Run(Vec<Instruction>),
    Solve(Loop),
}

/// Equations that have to be solved together, or one that cannot be rearranged.
#[derive(Clone, Serialize, Deserialize)]
pub struct Loop {
    /// Indices into the program's `guesses`.
    pub unknowns: Vec<usize>,
    pub is_linear: bool,
    pub for_residuals: Vec<Instruction>,
    pub residuals: Vec<Register>,
    /// These run after those for the residuals.
    pub for_jacobian: Vec<Instruction>,
    /// The row, the column and the value of each entry that is not always zero.
    pub jacobian: Vec<(usize, usize, Register)>,
    /// Names the unknowns and the equations.
    pub label: String,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Guess {
    pub unknown: Register,
    /// Its last solution, from which the next search begins.
    pub last: Register,
    pub start: Register,
    pub nominal: f64,
}

/// A discontinuous function of `of`. Its value is `held` from one event to the next.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Switch {
    pub kind: SwitchKind,
    pub of: Register,
    pub held: Register,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum SwitchKind {
    IsPositive,
    Floor,
    /// Whether this time has come.
    IsDue,
    /// The same, but the start time has not passed until the initialisation is over.
    IsPast,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Sample {
    pub start: Register,
    pub interval: Register,
    pub next: Register,
    pub is_ticking: Register,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Reinit {
    pub fires: Register,
    pub state: Register,
    pub value: Register,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Assertion {
    pub holds: Register,
    pub message: String,
    /// For a mere warning: whether it has been given since the assertion last held.
    pub has_warned: Option<Register>,
}

impl Program {
    /// The content of the file, and the GUID that belongs to it.
    pub fn encode(&self) -> (Vec<u8>, String) {
        let bytes = postcard::to_allocvec(self).expect("numbers and strings always encode");
        let guid = crate::catalogue::guid(IDENTITY, fingerprint(&bytes));
        (bytes, guid)
    }

    pub fn decode(bytes: &[u8]) -> crate::Result<Self> {
        postcard::from_bytes(bytes).map_err(crate::Fault::new)
    }
}

impl From<Type> for fmuloop_standard::Type {
    fn from(ty: Type) -> Self {
        match ty {
            Type::Real => Self::Real,
            Type::Integer => Self::Integer,
            Type::Boolean => Self::Boolean,
        }
    }
}
