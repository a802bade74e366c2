//! The types of FMI 3.0 that differ from those of [FMI 2.0](crate::fmi2).

use std::ffi::c_void;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::Type;
use crate::fmi2::{Status, Text};

/// One byte, where FMI 2.0 has an `int`. Not `bool`, since the other side may pass any value.
pub type Boolean = u8;

pub type Logger = unsafe extern "C" fn(*mut c_void, Status, Text, Text);

/// The `fmi3IntervalQualifier` of a clock whose interval is new.
pub const INTERVAL_CHANGED: i32 = 2;

/// The type that a variable has in C.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Storage {
    Float32,
    Float64,
    Int8,
    UInt8,
    Int16,
    UInt16,
    Int32,
    UInt32,
    Int64,
    UInt64,
    Boolean,
    String,
    /// Its values are Strings of hexadecimal digits.
    Binary,
    /// It travels as an Int64.
    Enumeration,
}

impl Storage {
    const ALL: [(Self, &str); 14] = [
        (Self::Float32, "Float32"),
        (Self::Float64, "Float64"),
        (Self::Int8, "Int8"),
        (Self::UInt8, "UInt8"),
        (Self::Int16, "Int16"),
        (Self::UInt16, "UInt16"),
        (Self::Int32, "Int32"),
        (Self::UInt32, "UInt32"),
        (Self::Int64, "Int64"),
        (Self::UInt64, "UInt64"),
        (Self::Boolean, "Boolean"),
        (Self::String, "String"),
        (Self::Binary, "Binary"),
        (Self::Enumeration, "Enumeration"),
    ];

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().find(|it| it.1 == name).map(|it| it.0)
    }

    pub fn name(self) -> &'static str {
        Self::ALL[self as usize].1
    }

    /// What a type of FMI 2.0 is here.
    pub fn of(ty: Type) -> Self {
        match ty {
            Type::Real => Self::Float64,
            Type::Integer => Self::Int32,
            Type::Boolean => Self::Boolean,
            Type::String => Self::String,
            Type::Enumeration => Self::Enumeration,
        }
    }

    /// The type that the master carries it as.
    pub fn ty(self) -> Type {
        match self {
            Self::Float32 | Self::Float64 => Type::Real,
            Self::Boolean => Type::Boolean,
            Self::String | Self::Binary => Type::String,
            Self::Enumeration => Type::Enumeration,
            _ => Type::Integer,
        }
    }

    /// The values of an integer type. For any other, those of an Int32.
    pub fn range(self) -> RangeInclusive<i128> {
        match self {
            Self::Int8 => i8::MIN.into()..=i8::MAX.into(),
            Self::UInt8 => 0..=u8::MAX.into(),
            Self::Int16 => i16::MIN.into()..=i16::MAX.into(),
            Self::UInt16 => 0..=u16::MAX.into(),
            Self::UInt32 => 0..=u32::MAX.into(),
            Self::Int64 => i64::MIN.into()..=i64::MAX.into(),
            Self::UInt64 => 0..=u64::MAX.into(),
            _ => i32::MIN.into()..=i32::MAX.into(),
        }
    }

    /// Whether it has values that no `f64` holds.
    pub fn is_wide(self) -> bool {
        matches!(self, Self::Int64 | Self::UInt64)
    }
}

/// The value references that our FMUs have in FMI 3.0 alone.
pub mod own {
    use crate::fmi2::Reference;

    const LENGTHS: Reference = 2 << 20;
    pub const TIME: Reference = 4 << 20;
    pub const EVENT_INDICATORS: Reference = TIME + 1;

    /// The structural parameter for one of an array's two dimensions at most.
    pub fn length_of(array: Reference, dimension: usize) -> Reference {
        LENGTHS + 2 * array + dimension as Reference
    }

    /// The inverse of [`length_of`].
    pub fn array_of_length(parameter: Reference) -> Option<(Reference, usize)> {
        let offset = parameter.checked_sub(LENGTHS).filter(|_| parameter < TIME)?;
        Some((offset / 2, offset as usize % 2))
    }
}
