//! Equations. The branches of an `if` or a `when` are merged into one equation for each unknown.

use std::collections::{HashMap, VecDeque};

use fmuloop_fmu::internal::program::{Assertion, Operation, Reinit, Type};

use super::expressions::{common_type, expect};
use super::{Balance, Lowering, Setting, Solvable};
use crate::equations::graph::{Id, Level};
use crate::equations::syntax::{
    Checked, Equation, Expression, Form, Name, Operator, Prefix, Span, Term, mistake, unsupported,
};

/// A variable may pass its `min` or `max` by this share of its size, as a solver's error does.
const SLACK: f64 = 1e-6;

impl<'a> Lowering<'a> {
    pub(super) fn sections(&mut self) -> Checked {
        let (model, always) = (self.model, self.flat.graph.constant(1.0));
        self.setting = Setting::Equation;
        let declared =
            model.variables.iter().filter(|it| it.prefix != Prefix::Constant).enumerate();
        let mut initial = Vec::new();
        for (index, declaration) in declared {
            let (Some(right), variable) = (&declaration.binding, &self.flat.variables[index])
            else {
                continue;
            };
            let left =
                Expression { term: Term::Name(variable.name.clone()), span: variable.span.clone() };
            let span = left.span.start..right.span.end;
            match variable.prefix {
                Prefix::Output | Prefix::None => {
                    let balance = self.equal(&left, right, &span)?;
                    self.flat.equations.push(balance);
                }
                Prefix::Parameter if !variable.is_fixed => initial.push((left, right, span)),
                _ => {}
            }
        }
        for equation in &model.equations {
            let balances = match &equation.form {
                Form::When(branches) => self.when(branches, &equation.span)?,
                _ => self.block(std::slice::from_ref(equation), always)?,
            };
            self.flat.equations.extend(balances);
        }
        self.setting = Setting::AtStart;
        self.flat.initial_equations = self.block(&model.initial_equations, always)?;
        for (left, right, span) in initial {
            let balance = self.equal(&left, right, &span)?;
            self.flat.initial_equations.push(balance);
        }
        let is_no_state =
            |reinit: &&Reinit| self.flat.variables[reinit.state as usize].rate.is_none();
        match self.flat.program.reinits.iter().find(is_no_state) {
            Some(reinit) => {
                let variable = &self.flat.variables[reinit.state as usize];
                Err(mistake(
                    &variable.span,
                    format!("`{}` is no state, so `reinit` cannot take it", variable.name),
                ))
            }
            None => Ok(()),
        }
    }

    /// `is_active` tells whether the branch that these stand in applies.
    fn block(&mut self, equations: &[Equation], is_active: Id) -> Checked<Vec<Balance>> {
        let mut balances = Vec::new();
        for Equation { form, span } in equations {
            match form {
                Form::Equal(left, right) => balances.push(self.equal(left, right, span)?),
                Form::Call(name, arguments) => self.statement(name, arguments, span, is_active)?,
                Form::If(branches) => balances.extend(self.branches(branches, span, is_active)?),
                Form::When(_) => {
                    return Err(mistake(
                        span,
                        "a `when` may stand only directly in the section `equation`",
                    ));
                }
            }
        }
        Ok(balances)
    }

    fn equal(&mut self, left: &Expression, right: &Expression, span: &Span) -> Checked<Balance> {
        let source = self.quote(span);
        let (one, other) = (self.expression(left)?, self.expression(right)?);
        let form = if self.setting == Setting::AtEvent {
            let variable = left.name().and_then(|_| self.flat.variables.get(one.id as usize));
            if !variable.is_some_and(|it| matches!(it.prefix, Prefix::Output | Prefix::None)) {
                return Err(mistake(
                    &left.span,
                    "within a `when`, the left side has to be an output or a local variable",
                ));
            }
            expect(other, one.ty, &right.span).map(|_| Solvable::Left)?
        } else if common_type(other, one, &right.span)? == Type::Real {
            Solvable::AnyReal
        } else {
            Solvable::EitherSide
        };
        Ok(Balance { left: one.id, right: other.id, initial_right: other.id, form, source })
    }

    fn branches(
        &mut self,
        branches: &[(Option<Expression>, Vec<Equation>)],
        span: &Span,
        is_active: Id,
    ) -> Checked<Vec<Balance>> {
        let (mut is_left, mut lowered) = (is_active, Vec::new());
        for (condition, equations) in branches {
            self.quote(span);
            let condition =
                condition.as_ref().map(|it| self.of_type(it, Type::Boolean)).transpose()?;
            let graph = &mut self.flat.graph;
            let applies = condition.map_or(is_left, |it| graph.and(is_left, it));
            if let Some(condition) = condition {
                let otherwise = graph.not(condition);
                is_left = graph.and(is_left, otherwise);
            }
            lowered.push((condition, self.block(equations, applies)?));
        }
        let mut merged =
            lowered.pop_if(|(condition, _)| condition.is_none()).map(|it| it.1).unwrap_or_default();
        for (condition, balances) in lowered.into_iter().rev() {
            let uneven = || {
                mistake(
                    span,
                    "each branch needs as many equations as the others, and so does a missing `else`",
                )
            };
            let pairs = pair_up(balances, merged).ok_or_else(uneven)?;
            let condition = condition.expect("only the last branch has none");
            let merge = |(then, otherwise): (Balance, Balance)| {
                if then.left != otherwise.left
                    && (then.form, otherwise.form) != (Solvable::AnyReal, Solvable::AnyReal)
                {
                    return Err(mistake(
                        span,
                        "each branch has to assign the same discrete variables",
                    ));
                }
                self.flat.graph.source = then.source;
                let [left, right] = [(then.left, otherwise.left), (then.right, otherwise.right)]
                    .map(|(a, b)| self.flat.graph.select(condition, a, b));
                let form =
                    if otherwise.form == Solvable::AnyReal { otherwise.form } else { then.form };
                Ok(Balance { left, right, initial_right: right, form, ..then })
            };
            merged = pairs.into_iter().map(merge).collect::<Checked<_>>()?;
        }
        Ok(merged)
    }

    /// Each variable gets `v = if fires then value else pre(v)`.
    fn when(
        &mut self,
        branches: &'a [(Vec<Expression>, Vec<Equation>)],
        span: &Span,
    ) -> Checked<Vec<Balance>> {
        let (mut is_left, mut lowered) = (self.flat.program.clock.is_at_event, Vec::new());
        for (conditions, equations) in branches {
            self.quote(span);
            equations
                .iter()
                .for_each(|equation| equation.assigned(&mut |name| _ = self.frozen.insert(name)));
            let (rises, is_initial) = self.rising(conditions)?;
            self.frozen.clear();
            let graph = &mut self.flat.graph;
            let (fires, stays) = (graph.and(is_left, rises), graph.not(rises));
            is_left = graph.and(is_left, stays);
            lowered.push((
                fires,
                is_initial,
                self.within(Setting::AtEvent, |this| this.block(equations, fires))?,
            ));
        }
        let hold = |first: &Balance| {
            let pre = self.pre(first.left as usize);
            Balance { right: pre, initial_right: pre, ..*first }
        };
        let mut merged = Vec::from_iter(lowered[0].2.iter().map(hold));
        for (fires, is_initial, balances) in lowered.into_iter().rev() {
            let pairs = pair_up(balances, merged)
                .filter(|pairs| pairs.iter().all(|(a, b)| a.left == b.left));
            let pairs = pairs.ok_or_else(|| {
                mistake(span, "each branch of a `when` has to assign the same variables")
            })?;
            let merge = |(then, otherwise): (Balance, Balance)| {
                self.flat.graph.source = then.source;
                let right = self.flat.graph.select(fires, then.right, otherwise.right);
                Balance {
                    right,
                    initial_right: if is_initial { then.right } else { otherwise.initial_right },
                    ..then
                }
            };
            merged = pairs.into_iter().map(merge).collect();
        }
        Ok(merged)
    }

    /// Whether any of the conditions has just turned true, and whether one is `initial()`.
    fn rising(&mut self, conditions: &[Expression]) -> Checked<(Id, bool)> {
        let (mut rises, mut is_initial) = (self.flat.graph.constant(0.0), false);
        for condition in conditions {
            let now = self.of_type(condition, Type::Boolean)?;
            if self.level(now) == Level::Continuous {
                return Err(mistake(
                    &condition.span,
                    "the condition of a `when` needs its events, so it cannot have `noEvent`",
                ));
            }
            let (graph, program) = (&mut self.flat.graph, &mut self.flat.program);
            is_initial |= names_initial(condition);
            let before = graph.leaf(Level::Discrete);
            program.memories.push([before, now]);
            let edge = graph.binary(before, Operation::Less, now);
            rises = graph.or(rises, edge);
        }
        Ok((rises, is_initial))
    }

    fn statement(
        &mut self,
        name: &Name,
        arguments: &[Expression],
        span: &Span,
        is_active: Id,
    ) -> Checked {
        let source = self.quote(span);
        match (name.text.as_str(), arguments) {
            ("reinit", [state, value]) if self.setting == Setting::AtEvent => {
                let (state, value) =
                    (self.variable(state, "reinit")? as Id, self.of_type(value, Type::Real)?);
                self.flat.program.reinits.push(Reinit { fires: is_active, state, value });
            }
            ("reinit", _) => {
                return Err(mistake(span, "`reinit(state, value)` belongs within a `when`"));
            }
            ("assert", [condition, message, level @ ..])
                if self.setting == Setting::Equation && level.len() < 2 =>
            {
                let condition = self.of_type(condition, Type::Boolean)?;
                let is_idle = self.flat.graph.not(is_active);
                let holds = self.flat.graph.or(is_idle, condition);
                // Values that are joined to the message are left out.
                let mut words = String::new();
                message.walk(&mut |part| {
                    if let Term::Text(text) = &part.term {
                        words += text
                    }
                });
                let place = self.flat.program.sources[source as usize]
                    .rsplit_once("` ")
                    .map_or("", |it| it.1);
                let is_warning =
                    level.iter().any(|level| level.name() == Some("AssertionLevel.warning"));
                self.assert(
                    holds,
                    format!("an assertion fails: {} {place}", words.trim()),
                    is_warning,
                );
            }
            ("assert", _) => {
                let help = "it takes a condition and a message, and stands outside `when` and `initial equation`";
                return Err(mistake(span, "this `assert` cannot be read").help(help));
            }
            (other, _) => return Err(unsupported(span, &format!("calls of `{other}`"))),
        }
        Ok(())
    }

    fn assert(&mut self, holds: Id, message: String, is_warning: bool) {
        let has_warned = is_warning.then(|| self.flat.graph.leaf(Level::Discrete));
        self.flat.program.assertions.push(Assertion { holds, message, has_warned });
    }

    pub(super) fn warn_beyond(&mut self, index: usize, bound: Id, is_upper: bool) {
        let (variable, graph) = (&self.flat.variables[index], &mut self.flat.graph);
        let message = format!(
            "`{}` is {}",
            variable.name,
            if is_upper { "above its `max`" } else { "below its `min`" }
        );
        let size = graph.value(bound).unwrap_or(0.0).abs().max(variable.nominal.unwrap_or(1.0));
        let slack = graph.constant(if is_upper { SLACK } else { -SLACK } * size);
        let (limit, id) = (graph.binary(bound, Operation::Add, slack), index as Id);
        let is_beyond = self.within(Setting::Equation, |this| {
            if is_upper { this.less(limit, id) } else { this.less(id, limit) }
        });
        let holds = self.flat.graph.not(is_beyond);
        self.assert(holds, message, true);
    }
}

/// `initial()`, alone or joined by `or`.
fn names_initial(condition: &Expression) -> bool {
    match &condition.term {
        Term::Call(name, _) => name.text == "initial",
        Term::Chain(first, rest) if rest[0].0 == Operator::Or => {
            names_initial(first) || rest.iter().any(|(_, it)| names_initial(it))
        }
        _ => false,
    }
}

/// Equations with the same left side go together, and the rest in their order.
fn pair_up(first: Vec<Balance>, second: Vec<Balance>) -> Option<Vec<(Balance, Balance)>> {
    let mut by_left = HashMap::<Id, VecDeque<usize>>::new();
    second
        .iter()
        .enumerate()
        .for_each(|(at, it)| by_left.entry(it.left).or_default().push_back(at));
    let mut second = Vec::from_iter(second.into_iter().map(Some));
    let partners = Vec::from_iter(
        first.iter().map(|it| second[by_left.get_mut(&it.left)?.pop_front()?].take()),
    );
    let mut rest = second.into_iter().flatten();
    let pairs = first
        .into_iter()
        .zip(partners)
        .map(|(own, partner)| Some((own, partner.or_else(|| rest.next())?)));
    pairs.collect::<Option<_>>().filter(|_| rest.next().is_none())
}
