//! The types of variables, and their values.

use std::fmt;

use serde::{Deserialize, Serialize};

/// The types of FMI 2.0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[allow(missing_docs)]
pub enum Type {
    Real,
    Integer,
    Boolean,
    String,
    Enumeration,
}

impl Type {
    /// The type whose get and set functions carry this one.
    pub fn base(self) -> Self {
        if self == Self::Enumeration { Self::Integer } else { self }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, formatter)
    }
}

/// A variable's value. An enumeration's is an Integer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[allow(missing_docs)]
pub enum TypedValue {
    Real(f64),
    /// Wide enough for both Int64 and UInt64.
    Integer(i128),
    Boolean(bool),
    String(String),
}

impl TypedValue {
    /// The value of this type that a number stands for. For a String that is the empty one.
    pub fn from_number(ty: Type, number: f64) -> Self {
        match ty {
            Type::Real => Self::Real(number),
            Type::Integer | Type::Enumeration => Self::Integer(number as i128),
            Type::Boolean => Self::Boolean(number != 0.0),
            Type::String => Self::String(String::new()),
        }
    }

    /// Its base type.
    pub fn ty(&self) -> Type {
        match self {
            Self::Real(_) => Type::Real,
            Self::Integer(_) => Type::Integer,
            Self::Boolean(_) => Type::Boolean,
            Self::String(_) => Type::String,
        }
    }

    /// Anything but a String as a number. A Boolean is 0 or 1.
    #[inline]
    pub fn number(&self) -> Option<f64> {
        match *self {
            Self::Real(number) => Some(number),
            Self::Integer(number) => Some(number as f64),
            Self::Boolean(flag) => Some(flag.into()),
            Self::String(_) => None,
        }
    }

    /// Like `clone_from`, which the derive leaves to allocate.
    #[inline]
    pub fn assign(&mut self, source: &Self) {
        match (self, source) {
            (Self::String(text), Self::String(source)) => text.clone_from(source),
            (this, _) => *this = source.clone(),
        }
    }
}
