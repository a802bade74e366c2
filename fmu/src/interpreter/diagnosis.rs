//! Traces a value that is not finite back to the equation that made it so.

use super::operation::{Instruction, Operation, Register};
use super::program::{Loop, Program, Step};

/// `registers` are as `stage` has left them. None if the cause lies outside the equations.
pub fn trace(
    program: &Program,
    stage: &[Step],
    registers: &[f64],
    mut bad: Register,
) -> Option<String> {
    let value = |register: Register| registers[register as usize];
    for step in program.stages.parameters.iter().chain(stage).rev() {
        match step {
            Step::Run(instructions) => {
                for &Instruction { operation, to, from } in instructions.iter().rev() {
                    if to != bad {
                        continue;
                    }
                    let taken = from[if value(from[0]) == 0.0 { 2 } else { 1 }];
                    let operands =
                        if operation == Operation::Select { [from[0], taken, taken] } else { from };
                    let Some(earlier) = operands.into_iter().find(|&it| !value(it).is_finite())
                    else {
                        let source = &program.sources[program.origins[to as usize] as usize];
                        return Some(format!(
                            "{} in {source}",
                            cause(operation, value(from[0]), value(from[1]))
                        ));
                    };
                    bad = earlier;
                }
            }
            Step::Solve(equations) if unknowns(program, equations).any(|it| it == bad) => {
                let Some(earlier) = givens(program, equations).find(|&it| !value(it).is_finite())
                else {
                    return Some(match equations.is_linear {
                        true => format!("there is no unique solution for {}", equations.label),
                        false => format!(
                            "no solution was found for {}; other start values may help",
                            equations.label
                        ),
                    });
                };
                bad = earlier;
            }
            Step::Solve(_) => {}
        }
    }
    None
}

fn unknowns<'a>(program: &'a Program, equations: &'a Loop) -> impl Iterator<Item = Register> + 'a {
    equations.unknowns.iter().map(|&unknown| program.guesses[unknown].unknown)
}

/// The registers that a loop's residuals read, and that it does not compute.
fn givens<'a>(program: &'a Program, equations: &'a Loop) -> impl Iterator<Item = Register> + 'a {
    let mut own = Vec::from_iter(
        equations.for_residuals.iter().map(|it| it.to).chain(unknowns(program, equations)),
    );
    own.sort_unstable();
    equations
        .for_residuals
        .iter()
        .flat_map(|it| it.from)
        .filter(move |it| own.binary_search(it).is_err())
}

fn cause(operation: Operation, a: f64, b: f64) -> String {
    match operation {
        Operation::Divide if b == 0.0 => "division by zero".to_owned(),
        Operation::Sqrt => format!("the square root of {a:?}"),
        Operation::Log | Operation::Log10 => format!("the logarithm of {a:?}"),
        Operation::Asin | Operation::Acos => format!("the inverse sine or cosine of {a:?}"),
        Operation::Power => format!("{a:?} to the power of {b:?}"),
        _ => "a number that is too large".to_owned(),
    }
}
