//! Names, operators and relations.

use fmuloop_fmu::internal::program::{Operation, Switch, SwitchKind, Type};

use super::{Lowering, Setting, Symbol, Typed};
use crate::equations::graph::{Id, Level};
use crate::equations::library;
use crate::equations::syntax::{Checked, Expression, Operator, Span, Term, mistake, unsupported};
use crate::error::nearest;

/// The parser bounds the depth of one expression, and this that of constants within constants.
const MAX_DEPTH: usize = 300;

impl Lowering<'_> {
    /// An Integer also serves as a Real.
    pub(super) fn of_type(&mut self, expression: &Expression, wanted: Type) -> Checked<Id> {
        let typed = self.expression(expression)?;
        expect(typed, wanted, &expression.span)
    }

    pub(super) fn expression(&mut self, expression: &Expression) -> Checked<Typed> {
        if self.depth == MAX_DEPTH {
            return Err(mistake(
                &expression.span,
                "this is nested too deeply, or is a constant that is defined by itself",
            ));
        }
        self.depth += 1;
        self.term(expression).inspect(|_| self.depth -= 1)
    }

    fn term(&mut self, Expression { term, span }: &Expression) -> Checked<Typed> {
        let (id, ty) = match term {
            Term::Real(number) => (self.flat.graph.constant(*number), Type::Real),
            Term::Integer(number) => (self.flat.graph.constant(*number), Type::Integer),
            Term::Boolean(flag) => (self.flat.graph.constant((*flag).into()), Type::Boolean),
            Term::Text(_) => return Err(unsupported(span, "strings in expressions")),
            Term::Name(name) => return self.look_up(name, span),
            Term::Call(name, arguments) => return self.call(name, arguments, span),
            Term::Chain(first, rest) => return self.chain(first, rest),
            Term::If(branches, otherwise) => return self.choice(branches, otherwise),
            Term::Negate(inner) => {
                let typed = self.expression(inner)?;
                (
                    self.flat
                        .graph
                        .unary(Operation::Negate, expect(typed, Type::Real, &inner.span)?),
                    typed.ty,
                )
            }
            Term::Not(inner) => {
                let inner = self.of_type(inner, Type::Boolean)?;
                (self.flat.graph.not(inner), Type::Boolean)
            }
        };
        Ok(Typed { id, ty })
    }

    pub(super) fn look_up(&mut self, name: &str, span: &Span) -> Checked<Typed> {
        match self.symbols.get(name).copied() {
            Some(Symbol::Variable(index)) => {
                let id = if self.frozen.contains(name) { self.pre(index) } else { index as Id };
                Ok(Typed { id, ty: self.flat.variables[index].ty })
            }
            Some(Symbol::Constant(index, value)) => {
                value.map_or_else(|| self.evaluate_constant(index), Ok)
            }
            None if name == "time" => {
                Ok(Typed { id: self.flat.program.clock.time, ty: Type::Real })
            }
            None => match self.full_names(name).iter().find_map(|name| library::constant(name)) {
                Some(value) => Ok(Typed { id: self.flat.graph.constant(value), ty: Type::Real }),
                None => {
                    let error = mistake(span, format!("`{name}` is not declared"));
                    let declared = self.model.variables.iter().map(|it| it.name.text.as_str());
                    Err(match nearest(name, declared) {
                        _ if ["pi", "e"].contains(&name) => {
                            error.help(format!("write `Modelica.Constants.{name}`"))
                        }
                        Some(other) => error.help(format!("did you mean `{other}`?")),
                        None => error,
                    })
                }
            },
        }
    }

    fn choice(
        &mut self,
        branches: &[(Expression, Expression)],
        otherwise: &Expression,
    ) -> Checked<Typed> {
        let mut result = self.expression(otherwise)?;
        for (condition, then) in branches.iter().rev() {
            let (condition, value) =
                (self.of_type(condition, Type::Boolean)?, self.expression(then)?);
            let ty = common_type(value, result, &then.span)?;
            result = Typed { id: self.flat.graph.select(condition, value.id, result.id), ty };
        }
        Ok(result)
    }

    fn chain(&mut self, first: &Expression, rest: &[(Operator, Expression)]) -> Checked<Typed> {
        let mut left = self.expression(first)?;
        for (operator, operand) in rest {
            let right = self.expression(operand)?;
            let both = |ty| {
                Ok::<_, _>([expect(left, ty, &first.span)?, expect(right, ty, &operand.span)?])
                    as Checked<_>
            };
            let (graph, is_whole) =
                (&mut self.flat.graph, left.ty == Type::Integer && right.ty == Type::Integer);
            let mut arithmetic = |operation, stays_whole: bool| -> Checked<Typed> {
                let [a, b] = both(Type::Real)?;
                Ok(Typed {
                    id: graph.binary(a, operation, b),
                    ty: if stays_whole { Type::Integer } else { Type::Real },
                })
            };
            left = match operator {
                Operator::Add => arithmetic(Operation::Add, is_whole)?,
                Operator::Subtract => arithmetic(Operation::Subtract, is_whole)?,
                Operator::Multiply => arithmetic(Operation::Multiply, is_whole)?,
                Operator::Divide => arithmetic(Operation::Divide, false)?,
                Operator::Power => arithmetic(Operation::Power, false)?,
                Operator::And | Operator::Or => {
                    let [a, b] = both(Type::Boolean)?;
                    Typed {
                        id: if *operator == Operator::And {
                            graph.and(a, b)
                        } else {
                            graph.or(a, b)
                        },
                        ty: Type::Boolean,
                    }
                }
                relation => {
                    common_type(left, right, &operand.span)?;
                    let id = self.relation(
                        left.id,
                        *relation,
                        right.id,
                        &(first.span.start..operand.span.end),
                    )?;
                    Typed { id, ty: Type::Boolean }
                }
            };
        }
        Ok(left)
    }

    fn relation(&mut self, a: Id, operator: Operator, b: Id, span: &Span) -> Checked<Id> {
        let moves = self.level(a).max(self.level(b)) == Level::Continuous;
        let (id, is_negated) = match operator {
            Operator::Less => (self.less(a, b), false),
            Operator::Greater => (self.less(b, a), false),
            Operator::LessOrEqual => (self.less(b, a), true),
            Operator::GreaterOrEqual => (self.less(a, b), true),
            _ if moves && self.setting == Setting::Equation => {
                return Err(mistake(
                    span,
                    "a solver cannot find the instant at which two Reals are equal",
                )
                .help("use `<` or `>`"));
            }
            _ => (self.flat.graph.binary(a, Operation::Equal, b), operator == Operator::Unequal),
        };
        Ok(if is_negated { self.flat.graph.not(id) } else { id })
    }

    /// `a < b`. A relation of the time alone has its new value from the instant of equality on.
    pub(super) fn less(&mut self, a: Id, b: Id) -> Id {
        let (time, levels) = (self.flat.program.clock.time, [a, b].map(|id| self.level(id)));
        match levels.map(|level| level == Level::Continuous) {
            [false, false] => self.flat.graph.binary(a, Operation::Less, b),
            _ if self.setting != Setting::Equation => self.flat.graph.binary(a, Operation::Less, b),
            [false, _] if b == time => self.switch(SwitchKind::IsPast, a),
            [_, false] if a == time => {
                let is_due = self.switch(SwitchKind::IsDue, b);
                self.flat.graph.not(is_due)
            }
            _ => {
                let excess = self.flat.graph.binary(b, Operation::Subtract, a);
                self.switch(SwitchKind::IsPositive, excess)
            }
        }
    }

    pub(super) fn floor(&mut self, a: Id) -> Id {
        if self.setting == Setting::Equation && self.level(a) == Level::Continuous {
            self.switch(SwitchKind::Floor, a)
        } else {
            self.flat.graph.unary(Operation::Floor, a)
        }
    }

    fn switch(&mut self, kind: SwitchKind, of: Id) -> Id {
        *self.switches.entry((kind, of)).or_insert_with(|| {
            let held = self.flat.graph.leaf(Level::Discrete);
            self.flat.program.switches.push(Switch { kind, of, held });
            held
        })
    }
}

fn noun(ty: Type) -> &'static str {
    match ty {
        Type::Real => "a Real",
        Type::Integer => "an Integer",
        Type::Boolean => "a Boolean",
    }
}

pub(super) fn expect(Typed { id, ty }: Typed, wanted: Type, span: &Span) -> Checked<Id> {
    let help = match (ty, wanted) {
        (Type::Integer, Type::Real) => return Ok(id),
        _ if ty == wanted => return Ok(id),
        (Type::Boolean, _) => "write `if … then 1 else 0`",
        (_, Type::Boolean) => "compare it, as in `x > 0`",
        _ => "`integer(x)` rounds down",
    };
    Err(mistake(span, format!("expected {}, but this is {}", noun(wanted), noun(ty))).help(help))
}

/// `span` is that of `one`.
pub(super) fn common_type(one: Typed, other: Typed, span: &Span) -> Checked<Type> {
    let ty = if one.ty == Type::Real && other.ty == Type::Integer { Type::Real } else { other.ty };
    expect(one, ty, span).map(|_| ty)
}
