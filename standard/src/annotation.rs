//! What an FMU made by fmuloop tells a master beyond what FMI 2.0 can say.
//!
//! Facts that hold for any parameters stand in a vendor annotation of the description. Those that
//! the parameters or the run decide are [queries](Query): value references that no variable has,
//! which `fmi2GetReal` answers from Initialization Mode on.

use std::collections::BTreeMap;

use crate::fmi2::Reference;

/// The `name` of our `Tool` under `VendorAnnotations`.
pub(crate) const TOOL: &str = "fmuloop";
/// A later version may add attributes and queries, and changes none.
pub(crate) const VERSION: u32 = 1;

/// The content of the annotation. Variables are given by their indices.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Annotation {
    /// False for an FMU from before there was an annotation, whose other facts are inferred.
    pub answers_queries: bool,
    /// Whether the model computes only at the ticks of its own clock.
    pub is_sampled: bool,
    /// The parameter that holds the time between those ticks.
    pub sample_time: Option<usize>,
    /// The input through which a controller closes its loop.
    pub feedback: Option<usize>,
    /// Whether its money may be in any one currency, although its units say USD.
    pub any_currency: bool,
    /// For variables and arrays without a unit, by name: whose unit each has, in the notation of
    /// the derive's `unit_of`.
    pub unit_relations: BTreeMap<String, String>,
    /// What FMI 3.0 would call arrays, by their first variables.
    pub arrays: BTreeMap<usize, Array>,
}

/// What a whole system in one FMU says of itself.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PackedSystem {
    /// Whether no part co-simulates on a grid in a run, so that Model Exchange gives the same numbers.
    pub is_solved: bool,
    /// Whether it has dates, and so the parameter [`START_DATE`](Self::START_DATE).
    pub is_dated: bool,
    /// The seconds between the rows of its default experiment, if that is more than a step.
    pub record_interval: Option<f64>,
}

impl PackedSystem {
    /// The String parameter that gives the date of time zero. It is empty for none.
    pub const START_DATE: &str = "start_date";
    /// How the names of the local variables begin that show what its metrics and dead times get.
    /// These know of a signal only what they see in completed steps.
    pub const OBSERVED: &str = "_observed.";
}

/// How FMI 2.0, which has only scalars, carries an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Array {
    /// As so many variables, whose value references follow each other.
    Elements(usize),
    /// As a String, whose text decides its size.
    Text {
        /// 1 for a vector, and 2 for a matrix.
        rank: usize,
    },
}

/// A question to an instance. Yes and no are 1 and 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Query {
    /// Whether the declared feedthrough exists with these parameters.
    FeedsThrough,
    /// The time between ticks; zero if there are none.
    SampleTime,
    /// The time of the next time event; `f64::MAX` if none is known.
    NextEvent,
    /// Whether the outputs are a function of the present inputs and the parameters alone.
    IsStatic,
    /// How many of the continuous states, from the first on, can move.
    StatesInUse,
    /// The shortest time by which it delays an input; zero for none.
    DeadTime,
    /// The step below which an explicit solver should give way. It is negative for a model that is
    /// stiff from the start, and `f64::MAX` for one that leaves it to the solver.
    StiffBelowStep,
    /// For a static model, how far the inputs are from the nearest corner of an output; `f64::MAX`
    /// for one without corners.
    Corner,
    /// A number for the smooth piece between corners in which its inputs lie.
    Piece,
    /// Whether the parameters put the array element with this value reference to use.
    IsUsed(Reference),
}

impl Query {
    /// Below 2³¹, since some importers pass value references through an `int`.
    const FIRST: Reference = 1 << 30;
    const ELEMENTS: Reference = 1 << 20;
    const FIRST_ELEMENT: Reference = Self::FIRST + Self::ELEMENTS;
    /// In the order of their value references, so new ones go at the end.
    const PLAIN: &[Self] = &[
        Self::FeedsThrough,
        Self::SampleTime,
        Self::NextEvent,
        Self::IsStatic,
        Self::StatesInUse,
        Self::DeadTime,
        Self::StiffBelowStep,
        Self::Corner,
        Self::Piece,
    ];

    /// The value reference that asks it.
    pub fn reference(self) -> Reference {
        match self {
            Self::IsUsed(element) => Self::FIRST_ELEMENT + element,
            _ => (Self::FIRST..).zip(Self::PLAIN).find(|(_, it)| **it == self).map_or(0, |it| it.0),
        }
    }

    /// The inverse of [`reference`](Self::reference).
    #[inline]
    pub fn of(reference: Reference) -> Option<Self> {
        let plain = Self::PLAIN.get(reference.checked_sub(Self::FIRST)? as usize).copied();
        let element = reference.checked_sub(Self::FIRST_ELEMENT).filter(|&it| it < Self::ELEMENTS);
        plain.or(element.map(Self::IsUsed))
    }
}
