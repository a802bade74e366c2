//! The steps of a program. Each computes one register from up to three others.

use serde::{Deserialize, Serialize};

/// An index into the registers. Every value is a `f64`: an Integer exactly, a Boolean as 0 or 1.
pub type Register = u32;

/// `to = operation(from)`. Operands that it does not use repeat the first.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Instruction {
    pub operation: Operation,
    pub to: Register,
    pub from: [Register; 3],
}

/// None of them turns a NaN into a number, except in the branch that `Select` does not take.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[allow(missing_docs)]
pub enum Operation {
    Copy,
    Add,
    Subtract,
    Multiply,
    Divide,
    Negate,
    Power,
    Min,
    Max,
    Less,
    Equal,
    /// The second operand if the first is true, and otherwise the third.
    Select,
    Abs,
    Sign,
    Floor,
    Sqrt,
    Exp,
    Log,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Atan2,
    Sinh,
    Cosh,
    Tanh,
}

impl Operation {
    /// The result for the operands that `operand` gives by position.
    #[inline(always)]
    pub fn apply(self, operand: impl Fn(usize) -> f64) -> f64 {
        let a = operand(0);
        let unless_nan = |result: fn(f64, f64) -> f64| match operand(1) {
            b if a.is_nan() || b.is_nan() => f64::NAN,
            b => result(a, b),
        };
        match self {
            Self::Copy => a,
            Self::Add => a + operand(1),
            Self::Subtract => a - operand(1),
            Self::Multiply => a * operand(1),
            Self::Divide => a / operand(1),
            Self::Negate => -a,
            Self::Power => unless_nan(libm::pow),
            Self::Min => unless_nan(f64::min),
            Self::Max => unless_nan(f64::max),
            Self::Less => unless_nan(|a, b| (a < b).into()),
            Self::Equal => unless_nan(|a, b| (a == b).into()),
            Self::Select if a.is_nan() => a,
            Self::Select => operand(if a == 0.0 { 2 } else { 1 }),
            Self::Abs => a.abs(),
            Self::Sign if a == 0.0 => 0.0,
            Self::Sign => a.signum(),
            Self::Floor => libm::floor(a),
            Self::Sqrt => a.sqrt(),
            Self::Exp => libm::exp(a),
            Self::Log => libm::log(a),
            Self::Log10 => libm::log10(a),
            Self::Sin => libm::sin(a),
            Self::Cos => libm::cos(a),
            Self::Tan => libm::tan(a),
            Self::Asin => libm::asin(a),
            Self::Acos => libm::acos(a),
            Self::Atan => libm::atan(a),
            Self::Atan2 => libm::atan2(a, operand(1)),
            Self::Sinh => libm::sinh(a),
            Self::Cosh => libm::cosh(a),
            Self::Tanh => libm::tanh(a),
        }
    }
}

#[inline]
pub(super) fn execute(instructions: &[Instruction], registers: &mut [f64]) {
    for Instruction { operation, to, from } in instructions {
        registers[*to as usize] = operation.apply(|position| registers[from[position] as usize]);
    }
}
