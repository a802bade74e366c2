//! Equations, with `if` and `when`.

use super::{Parser, Token};
use crate::equations::syntax::{Checked, Equation, Expression, Form, Term};

impl Parser<'_> {
    /// Up to the end of their section or branch.
    pub(super) fn equations(&mut self) -> Checked<Vec<Equation>> {
        let mut equations = Vec::new();
        loop {
            let ends = ["end", "else", "elseif", "elsewhen", "equation", "public", "protected"];
            let is_new_section = self.sees("initial") && !self.sees_at(1, "(");
            if is_new_section || ends.iter().any(|end| self.sees(end)) || *self.peek() == Token::End
            {
                return Ok(equations);
            }
            if !self.annotation()? {
                equations.push(self.nested(Self::equation)?);
                self.comment()?;
            }
            self.expect(";")?;
        }
    }

    fn equation(&mut self) -> Checked<Equation> {
        let start = self.span().start;
        if self.takes("if") {
            let (first, span) = (self.expression()?, self.since(start));
            let mut branches = vec![(Some(first), self.branch()?)];
            while self.takes("elseif") {
                branches.push((Some(self.expression()?), self.branch()?));
            }
            if self.takes("else") {
                branches.push((None, self.equations()?));
            }
            return self.end("if").map(|()| Equation { form: Form::If(branches), span });
        }
        if self.takes("when") {
            let (first, span) = (self.conditions()?, self.since(start));
            let mut branches = vec![(first, self.branch()?)];
            while self.takes("elsewhen") {
                branches.push((self.conditions()?, self.branch()?));
            }
            return self.end("when").map(|()| Equation { form: Form::When(branches), span });
        }
        let left = self.expression()?;
        let form = match left.term {
            _ if self.takes("=") => Form::Equal(left, self.expression()?),
            Term::Call(name, arguments) if name.text != "der" => Form::Call(name, arguments),
            Term::Name(_) if matches!(self.peek(), Token::Word(_)) => {
                return Err(self
                    .expected("`=`")
                    .help("variables are declared before the word `equation`"));
            }
            _ => return Err(self.expected("`=`")),
        };
        Ok(Equation { form, span: self.since(start) })
    }

    fn conditions(&mut self) -> Checked<Vec<Expression>> {
        if self.takes("{") {
            self.list("}", Self::expression)
        } else {
            Ok(vec![self.expression()?])
        }
    }

    fn branch(&mut self) -> Checked<Vec<Equation>> {
        self.expect("then")?;
        self.equations()
    }

    fn end(&mut self, keyword: &str) -> Checked {
        if self.takes("end") && self.takes(keyword) {
            Ok(())
        } else {
            Err(self.expected(&format!("`end {keyword};`")))
        }
    }
}
