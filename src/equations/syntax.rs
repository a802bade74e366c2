//! A model as it was written.

use std::ops::Range;

/// Bytes of the text.
pub type Span = Range<usize>;

/// A problem with the text.
pub struct Mistake {
    pub span: Span,
    pub message: String,
    pub help: Option<String>,
}

pub type Checked<T = ()> = Result<T, Box<Mistake>>;

pub fn mistake(span: &Span, message: impl Into<String>) -> Box<Mistake> {
    Box::new(Mistake { span: span.clone(), message: message.into(), help: None })
}

/// For Modelica beyond the flat subset. `what` is a plural, such as "arrays".
pub fn unsupported(span: &Span, what: &str) -> Box<Mistake> {
    mistake(span, format!("{what} are beyond the flat subset of Modelica that fmuloop reads"))
        .help(EXPORT_INSTEAD)
}

pub const EXPORT_INSTEAD: &str = "export an FMU from a Modelica tool, such as OpenModelica";

impl Mistake {
    pub fn help(mut self: Box<Self>, help: impl Into<String>) -> Box<Self> {
        self.help = Some(help.into());
        self
    }
}

#[derive(Clone, Default)]
pub struct Name {
    /// With its dots.
    pub text: String,
    pub span: Span,
}

#[derive(Default)]
pub struct Model {
    pub name: String,
    pub description: String,
    /// The short name, or `*`, and what it stands for.
    pub imports: Vec<(String, Name)>,
    /// `type Level = Real(unit = "m")`.
    pub types: Vec<Declaration>,
    pub variables: Vec<Declaration>,
    pub equations: Vec<Equation>,
    pub initial_equations: Vec<Equation>,
    /// The numbers in `annotation(experiment(…))`.
    pub experiment: Vec<(String, f64)>,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Prefix {
    Constant,
    Parameter,
    Input,
    Output,
    #[default]
    None,
}

#[derive(Clone, Default)]
pub struct Declaration {
    pub name: Name,
    pub prefix: Prefix,
    pub is_discrete: bool,
    pub is_final: bool,
    pub ty: Name,
    pub attributes: Vec<(Name, Expression)>,
    pub binding: Option<Expression>,
    pub description: String,
}

pub struct Equation {
    pub form: Form,
    pub span: Span,
}

pub enum Form {
    Equal(Expression, Expression),
    /// `reinit` or `assert`.
    Call(Name, Vec<Expression>),
    /// The last branch has no condition if it is an `else`.
    If(Vec<(Option<Expression>, Vec<Equation>)>),
    /// A branch fires when any of its conditions turns true.
    When(Vec<(Vec<Expression>, Vec<Equation>)>),
}

#[derive(Clone)]
pub struct Expression {
    pub term: Term,
    pub span: Span,
}

#[derive(Clone)]
pub enum Term {
    Real(f64),
    Integer(f64),
    Boolean(bool),
    Text(String),
    Name(String),
    Call(Name, Vec<Expression>),
    Negate(Box<Expression>),
    Not(Box<Expression>),
    /// Operators of one precedence, from left to right. A list keeps a long sum shallow.
    Chain(Box<Expression>, Vec<(Operator, Expression)>),
    If(Vec<(Expression, Expression)>, Box<Expression>),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Operator {
    Or,
    And,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    Unequal,
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
}

impl Expression {
    /// Calls `visit` on it and on all that it holds.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        match &self.term {
            Term::Call(_, arguments) => arguments.iter().for_each(|it| it.walk(visit)),
            Term::Negate(inner) | Term::Not(inner) => inner.walk(visit),
            Term::Chain(first, rest) => {
                first.walk(visit);
                rest.iter().for_each(|(_, it)| it.walk(visit));
            }
            Term::If(branches, otherwise) => {
                branches.iter().flat_map(|(when, then)| [when, then]).for_each(|it| it.walk(visit));
                otherwise.walk(visit);
            }
            _ => {}
        }
    }

    pub fn name(&self) -> Option<&str> {
        if let Term::Name(name) = &self.term { Some(name) } else { None }
    }
}

impl Equation {
    /// The names on the left of its equations.
    pub fn assigned<'a>(&'a self, visit: &mut impl FnMut(&'a str)) {
        match &self.form {
            Form::Equal(left, _) => left.name().into_iter().for_each(visit),
            Form::If(branches) => {
                branches.iter().flat_map(|it| &it.1).for_each(|it| it.assigned(visit))
            }
            Form::When(branches) => {
                branches.iter().flat_map(|it| &it.1).for_each(|it| it.assigned(visit))
            }
            Form::Call(..) => {}
        }
    }
}
