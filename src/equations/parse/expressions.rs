//! Expressions, with Modelica's precedence. A sign belongs to the whole first product, so `-2^2` is
//! −4, and neither `2^3^2` nor `2*-3` is an expression.

use super::{Parser, Token};
use crate::equations::syntax::{Checked, Expression, Operator, Term, mistake};

type Rule<'a> = fn(&mut Parser<'a>) -> Checked<Expression>;

const RELATIONS: [(&str, Operator); 6] = [
    ("<", Operator::Less),
    ("<=", Operator::LessOrEqual),
    (">", Operator::Greater),
    (">=", Operator::GreaterOrEqual),
    ("==", Operator::Equal),
    ("<>", Operator::Unequal),
];

impl<'a> Parser<'a> {
    pub(super) fn expression(&mut self) -> Checked<Expression> {
        self.nested(|this| {
            let start = this.span().start;
            if !this.sees("if") {
                return this.chain(Self::conjunction, &[("or", Operator::Or)], Self::conjunction);
            }
            let mut branches = Vec::new();
            // `else if` means the same as `elseif` here, and need not count as nesting.
            while this.takes("if") || this.takes("elseif") {
                let condition = this.expression()?;
                this.expect("then")?;
                branches.push((condition, this.expression()?));
                if !this.sees("elseif") {
                    this.expect("else")?;
                }
            }
            let otherwise = Box::new(this.expression()?);
            Ok(Expression { term: Term::If(branches, otherwise), span: this.since(start) })
        })
    }

    fn chain(
        &mut self,
        first: Rule<'a>,
        operators: &[(&str, Operator)],
        next: Rule<'a>,
    ) -> Checked<Expression> {
        let (start, first, mut rest) = (self.span().start, first(self)?, Vec::new());
        while let Some(&(_, operator)) = operators.iter().find(|(sign, _)| self.takes(sign)) {
            rest.push((operator, next(self)?));
        }
        if rest.is_empty() {
            return Ok(first);
        }
        Ok(Expression { term: Term::Chain(Box::new(first), rest), span: self.since(start) })
    }

    /// A chain of at most two.
    fn pair(
        &mut self,
        operators: &[(&str, Operator)],
        operand: Rule<'a>,
        help: &str,
    ) -> Checked<Expression> {
        let (start, first) = (self.span().start, operand(self)?);
        let Some(&(_, operator)) = operators.iter().find(|(sign, _)| self.takes(sign)) else {
            return Ok(first);
        };
        let term = Term::Chain(Box::new(first), vec![(operator, operand(self)?)]);
        if operators.iter().any(|(sign, _)| self.sees(sign)) {
            return Err(mistake(self.span(), "Modelica does not chain this operator").help(help));
        }
        Ok(Expression { term, span: self.since(start) })
    }

    fn prefixed(
        &mut self,
        prefix: &str,
        wrap: fn(Box<Expression>) -> Term,
        operand: Rule<'a>,
    ) -> Checked<Expression> {
        let start = self.span().start;
        if !self.takes(prefix) {
            return operand(self);
        }
        let term = wrap(Box::new(operand(self)?));
        Ok(Expression { term, span: self.since(start) })
    }

    fn conjunction(&mut self) -> Checked<Expression> {
        let negation: Rule = |this| this.prefixed("not", Term::Not, Self::relation);
        self.chain(negation, &[("and", Operator::And)], negation)
    }

    fn relation(&mut self) -> Checked<Expression> {
        self.pair(&RELATIONS, Self::sum, "write `a < b and b < c`")
    }

    fn sum(&mut self) -> Checked<Expression> {
        let signed: Rule = |this| {
            if this.takes("+") {
                this.product()
            } else {
                this.prefixed("-", Term::Negate, Self::product)
            }
        };
        self.chain(signed, &[("+", Operator::Add), ("-", Operator::Subtract)], Self::product)
    }

    fn product(&mut self) -> Checked<Expression> {
        let power: Rule = |this| {
            this.pair(&[("^", Operator::Power)], Self::primary, "write `a^(b^c)` or `(a^b)^c`")
        };
        self.chain(power, &[("*", Operator::Multiply), ("/", Operator::Divide)], power)
    }

    fn primary(&mut self) -> Checked<Expression> {
        let start = self.span().start;
        let literal = match self.peek() {
            Token::Real(number) => Term::Real(*number),
            Token::Integer(number) => Term::Integer(*number),
            Token::Text(text) => Term::Text(text.clone()),
            Token::Word(word @ ("true" | "false")) => Term::Boolean(*word == "true"),
            Token::Sign("(") => {
                self.advance();
                let inner = self.expression()?;
                return self.expect(")").map(|()| Expression { span: self.since(start), ..inner });
            }
            Token::Sign("-" | "+") | Token::Word("if" | "not") => {
                return Err(self
                    .expected("an operand")
                    .help("Modelica needs brackets here, as in `2*(-x)`"));
            }
            _ => {
                let name = self.name("an expression")?;
                let term = match self.takes("(") {
                    true => Term::Call(name, self.list(")", Self::argument)?),
                    false => Term::Name(name.text),
                };
                return Ok(Expression { term, span: self.since(start) });
            }
        };
        self.advance();
        Ok(Expression { term: literal, span: self.since(start) })
    }

    /// The only names of arguments that are taken are those of `assert`, which may stand in place.
    fn argument(&mut self) -> Checked<Expression> {
        if ["condition", "message", "level"].iter().any(|name| self.sees(name))
            && self.sees_at(1, "=")
        {
            self.next += 2;
        }
        self.expression()
    }
}
