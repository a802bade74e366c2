//! `fmuloop linearize`.

use std::path::PathBuf;

use clap::Args;
use nalgebra::{Complex, DMatrix};
use serde_json::json;

use super::answer::{Answer, Format, check_toml_output};
use super::changes::Changes;
use super::guests::anchored;
use super::terminal;
use crate::design::linear::{Linear, Signals, rows};
use crate::text::rounded;
use crate::{Error, Result};

/// A larger matrix is left to the file and to JSON.
const MAX_SHOWN: usize = 12;

#[derive(Args)]
#[command(
    override_usage = "fmuloop linearize <TARGET> --from <INPUT>... --to <OUTPUT>... [OPTIONS]"
)]
pub struct Linearize {
    /// A built-in model or system, or a file
    target: PathBuf,
    /// The inputs; this cuts their wires
    #[arg(long, required = true, num_args = 1.., value_name = "INPUT")]
    from: Vec<String>,
    /// The outputs
    #[arg(long, required = true, num_args = 1.., value_name = "OUTPUT")]
    to: Vec<String>,
    /// First find the steady state for the inputs, in place of the point where the system starts
    #[arg(long)]
    trim: bool,
    /// Write the model, for a component's key `linearized`
    #[arg(short, long, value_name = "FILE.toml")]
    output: Option<PathBuf>,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    changes: Changes,
}

impl Linearize {
    pub fn execute(&self) -> Result {
        let system = self.changes.open(&self.target)?;
        check_toml_output(self.output.as_deref(), &self.target)?;
        system.check()?;
        let model =
            terminal::without_warnings(|| Linear::of(&system, &self.from, &self.to, self.trim))?;
        if let Some(path) = &self.output {
            std::fs::write(anchored(path), model.to_toml())
                .map_err(|cause| Error::file("write", path, cause))?;
        }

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
        let figures = match self.format.has_report() {
            true => vec![
                ("Responses to a step of 1".into(), model.step_plot()),
                ("Bode plot".into(), model.bode_plot()),
            ],
            false => Vec::new(),
        };
        let title = format!(
            "{}: dx/dt = a·x + b·u, y = c·x + d·u, in deviations from this point",
            system.name
        );
        self.format.give(Answer { title, rows: table, warnings: model.doubts, json, figures })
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
