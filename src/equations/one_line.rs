//! `expression = "…"` as a whole model, whose output is `y`.

use std::collections::HashSet;

use indexmap::IndexMap;

use super::syntax::{
    Checked, Declaration, Expression, Model, Name, Operator, Prefix, Span, Term, mistake,
};

pub const NAME: &str = "Expression";

/// The names that are no `parameters` are inputs. One that is used as a condition is a Boolean.
pub fn model(expression: Expression, text: &str, parameters: &[String]) -> Checked<Model> {
    let (mut names, mut conditions) = (IndexMap::new(), HashSet::new());
    expression.walk(&mut |part| match &part.term {
        Term::Name(name) => _ = names.entry(name.as_str()).or_insert(part.span.clone()),
        Term::Not(inner) => conditions.extend(inner.name()),
        Term::If(branches, _) => conditions.extend(branches.iter().filter_map(|it| it.0.name())),
        Term::Chain(first, rest) if is_logical(rest) => {
            conditions
                .extend(rest.iter().map(|it| &it.1).chain([&**first]).filter_map(Expression::name));
        }
        _ => {}
    });
    if let Some(span) = names.get("y") {
        return Err(mistake(span, "`y` is the expression's own output")
            .help("give this input another name"));
    }
    names.retain(|name, _| !["time", "pi"].contains(name) && !name.starts_with("Modelica."));
    if let Some((name, span)) = names.iter().find(|(name, _)| name.contains('.')) {
        let help =
            format!("write a plain name here, and wire it under `inputs`, as in `u = \"{name}\"`");
        return Err(mistake(span, "an expression cannot reach into another component").help(help));
    }
    let declare = |name: &str, span: &Span, prefix, is_boolean, binding| Declaration {
        name: Name { text: name.to_owned(), span: span.clone() },
        prefix,
        ty: Name {
            text: if is_boolean { "Boolean" } else { "Real" }.to_owned(),
            span: span.clone(),
        },
        binding,
        ..Declaration::default()
    };
    let mut variables = Vec::from_iter(names.iter().map(|(&name, span)| {
        let is_boolean = conditions.contains(name);
        let prefix =
            if parameters.iter().any(|it| it == name) { Prefix::Parameter } else { Prefix::Input };
        let term = if is_boolean { Term::Boolean(false) } else { Term::Real(0.0) };
        declare(name, span, prefix, is_boolean, Some(Expression { term, span: span.clone() }))
    }));
    let start = expression.span.start;
    variables.push(declare(
        "y",
        &(start..start),
        Prefix::Output,
        is_condition(&expression),
        Some(expression.clone()),
    ));
    let pi = ("pi".to_owned(), Name { text: "Modelica.Constants.pi".to_owned(), span: 0..0 });
    Ok(Model {
        name: NAME.to_owned(),
        description: format!("y = {text}"),
        imports: vec![pi],
        variables,
        ..Model::default()
    })
}

fn is_logical(rest: &[(Operator, Expression)]) -> bool {
    matches!(rest[0].0, Operator::And | Operator::Or)
}

fn is_condition(expression: &Expression) -> bool {
    use Operator::{Add, Divide, Multiply, Power, Subtract};
    match &expression.term {
        Term::Boolean(_) | Term::Not(_) => true,
        Term::Chain(_, rest) => !matches!(rest[0].0, Add | Subtract | Multiply | Divide | Power),
        Term::If(branches, otherwise) => {
            is_condition(otherwise) || branches.iter().any(|it| is_condition(&it.1))
        }
        _ => false,
    }
}
