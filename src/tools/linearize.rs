//! The linear model at a point.

use fmuloop_master::scope::without_warnings;
use nalgebra::{Complex, DMatrix};
use serde_json::json;

use super::answer::Product;
use super::{Answer, strings};
use crate::design::linear::{Linear, Signals, rows};
use crate::error::require;
use crate::text::rounded;
use crate::{Result, System};

/// A larger matrix is left to the file and to JSON.
const MAX_SHOWN: usize = 12;

/// Gives the linear model at the point where a system starts, with its poles, zeros and gains.
#[derive(Clone)]
#[non_exhaustive]
pub struct Linearize {
    /// The inputs. This cuts their wires.
    pub from: Vec<String>,
    /// The outputs.
    pub to: Vec<String>,
    /// Whether to find the steady state for the inputs first.
    pub trim: bool,
}

impl Linearize {
    /// From these inputs to these outputs.
    pub fn new(
        from: impl IntoIterator<Item = impl Into<String>>,
        to: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        Self { from: strings(from), to: strings(to), trim: false }
    }

    /// The answer has `a`, `b`, `c` and `d` row by row, `states`, `inputs`, `outputs` and `poles`.
    pub fn run(&self, system: &System) -> Result<Answer> {
        require!(
            !self.from.is_empty() && !self.to.is_empty(),
            "a linear model needs an input and an output"
        );
        let system = system.prepared()?;
        system.check_runs_are_independent()?;
        system.check()?;
        let model = without_warnings(|| Linear::of(&system, &self.from, &self.to, self.trim))?;

        let (mut json, mut table) = (json!({}), Vec::new());
        for (kind, Signals { names, units, values }) in
            ["state", "input", "output"].into_iter().zip(&model.signals)
        {
            json[format!("{kind}s")] = json!(names);
            json[format!("{kind}_units")] = json!(units);
            json[format!("operating_{kind}")] = json!(values);
            let line = |at: usize| {
                format!(
                    "{} at {} {}",
                    names[at],
                    rounded(values[at]),
                    if units[at] == "1" { "" } else { &units[at] }
                )
            };
            add(&mut table, &format!("{kind}s"), (0..names.len()).map(line));
        }
        let (gains, relative_gains) = (model.steady_gains(), model.relative_gains());
        let derived =
            [("steady_gains", gains.as_ref()), ("relative_gains", relative_gains.as_ref())];
        for (name, matrix) in
            model.matrices().map(|(name, it)| (name, Some(it))).into_iter().chain(derived)
        {
            json[name] = json!(matrix.map(rows));
            add(&mut table, name, matrix.into_iter().flat_map(lines));
        }
        if gains.is_none() {
            table.push(["steady_gains".into(), "none: it has a pole at zero".into()]);
        }
        for (name, roots) in [("poles", Some(model.poles())), ("zeros", model.zeros())] {
            json[name] = json!(
                roots.as_ref().map(|roots| Vec::from_iter(roots.iter().map(|it| [it.re, it.im])))
            );
            add(
                &mut table,
                name,
                roots.into_iter().flatten().filter(|it| it.im >= 0.0).map(show_root),
            );
        }
        let title = format!(
            "{}: dx/dt = a·x + b·u, y = c·x + d·u, in deviations from this point",
            system.name
        );
        let answer = Answer::new(title, table, model.doubts.clone(), json);
        Ok(answer.giving(Product::LinearModel(model.to_toml()), None).drawing(move || {
            Ok(vec![
                ("Responses to a step of 1".into(), model.step_plot()),
                ("Bode plot".into(), model.bode_plot()),
            ])
        }))
    }
}

/// Lines under one heading.
fn add(table: &mut Vec<[String; 2]>, heading: &str, lines: impl Iterator<Item = String>) {
    table.extend(
        lines.enumerate().map(|(at, line)| [if at == 0 { heading } else { "" }.to_owned(), line]),
    );
}

fn lines(matrix: &DMatrix<f64>) -> Vec<String> {
    match matrix.shape() {
        (height, width) if height.max(width) > MAX_SHOWN => {
            vec![format!("{height} by {width}; -o and --json give it")]
        }
        (_, 0) => Vec::new(),
        _ => rows(matrix)
            .iter()
            .map(|row| row.iter().map(|&entry| format!("{:14}", rounded(entry))).collect())
            .collect(),
    }
}

fn show_root(root: Complex<f64>) -> String {
    let swing = if root.im > 0.0 { format!(" ± {}i", rounded(root.im)) } else { String::new() };
    format!("{}{swing} /s", rounded(root.re))
}
