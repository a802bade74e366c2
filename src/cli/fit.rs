//! `fmuloop fit`.

use std::path::PathBuf;

use clap::Args;
use fmuloop_master::Cell;
use fmuloop_standard::Type;
use serde_json::json;

use super::answer::{Answer, Format, check_toml_output, pairs};
use super::changes::Changes;
use super::guests::anchored;
use super::terminal;
use crate::design::fit::{self, Record, Unknown};
use crate::design::space::{Axis, Values};
use crate::error::require;
use crate::results::{Figure, Line, Panel, Series, Trace};
use crate::text::rounded;
use crate::{Error, Result, System};

const MAX_PLOTTED: usize = 3000;

#[derive(Args)]
#[command(
    override_usage = "fmuloop fit <TARGET> --data <FILE> --match <OUTPUT=COLUMN>... --vary <NAME>... [OPTIONS]"
)]
pub struct Fit {
    /// A built-in model or system, or a file
    target: PathBuf,
    /// Tables of measurements; each is one run
    #[arg(long, required = true, num_args = 1.., value_name = "FILE")]
    data: Vec<PathBuf>,
    /// An input, and the column that drives it
    #[arg(long, num_args = 1.., value_name = "INPUT=COLUMN")]
    drive: Vec<String>,
    /// An output, and the column that it should follow
    #[arg(long = "match", required = true, num_args = 1.., value_name = "OUTPUT=COLUMN")]
    matches: Vec<String>,
    /// A parameter or a start value to estimate, from the value that it has
    #[arg(long, required = true, num_args = 1.., value_name = "NAME[=LOW..HIGH]")]
    vary: Vec<String>,
    /// Write the system with the estimates
    #[arg(short, long, value_name = "FILE.toml")]
    output: Option<PathBuf>,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    changes: Changes,
}

impl Fit {
    pub fn execute(&self) -> Result {
        let mut system = self.changes.open(&self.target)?;
        check_toml_output(self.output.as_deref(), &self.target)?;
        let (drives, matches) = (pairs("drive", &self.drive)?, pairs("match", &self.matches)?);
        let unknowns: Vec<_> =
            self.vary.iter().map(|flag| unknown(&system, flag)).collect::<Result<_>>()?;
        let names = Vec::from_iter(unknowns.iter().map(|it| it.name.clone()));
        for (at, name) in names.iter().enumerate() {
            let mut others = names[..at].iter().chain(drives.iter().map(|it| &it.0));
            require!(others.all(|other| other != name), "`{name}` is named twice");
        }
        let asked = [
            (&self.changes.start, &system.experiment.start),
            (&self.changes.stop, &system.experiment.stop),
        ];
        let window =
            asked.map(|(flag, time)| flag.as_ref().and(time.as_ref()).map(|it| it.seconds));
        let options = self.changes.tables.options()?;
        let records: Vec<_> = self
            .data
            .iter()
            .map(|path| Record::read(&system, &options.open(path)?, &drives, &matches, window))
            .collect::<Result<_>>()?;
        // The search's runs would repeat every warning, so only those of the last ones are shown.
        let fit = terminal::without_warnings(|| fit::fit(&records, &unknowns))?;
        let (_, mut warnings) = terminal::quietly(|| {
            records.iter().for_each(|record| _ = record.replay(&names, &fit.values))
        });
        warnings.extend(fit.doubts.iter().cloned());

        let worst = fit.fits.iter().copied().fold(1.0, f64::min);
        let mut json = json!({"parameters": {}, "standard_errors": {}, "fit": worst, "fits": {}, "runs": fit.runs});
        let mut rows = Vec::new();
        for ((series, &value), &error) in
            Series::named(&system, &names)?.iter().zip(&fit.values).zip(&fit.standard_errors)
        {
            (json["parameters"][&series.name], json["standard_errors"][&series.name]) =
                (json!(value), json!(error));
            let error = if error.is_finite() {
                let two_digits = format!("{:.1e}", error * series.display_scale.factor.abs());
                format!("± {}", rounded(two_digits.parse().unwrap_or(error)))
            } else {
                "± any".to_owned()
            };
            rows.push([
                series.name.clone(),
                format!("{} {error}", series.show(Cell::Number(value))),
            ]);
            system.set(&series.name, value)?;
        }
        let outputs = Series::named(&system, &Vec::from_iter(matches.iter().map(|it| &it.0)))?;
        for (series, &share) in outputs.iter().zip(&fit.fits) {
            json["fits"][&series.name] = json!(share);
            rows.push([format!("fit of {}", series.name), rounded(share)]);
        }
        self.output.iter().try_for_each(|path| system.save(anchored(path)))?;
        let figures = records
            .iter()
            .zip(&fit.modelled)
            .map(|(record, curves)| figure(record, curves, &outputs))
            .collect();
        let title = format!("{}: fitted in {} runs, with standard errors", system.name, fit.runs);
        self.format.give(Answer { title, rows, warnings, json, figures })
    }
}

fn unknown(system: &System, flag: &String) -> Result<Unknown> {
    let name = flag.split('=').next().unwrap_or_default().trim().to_owned();
    let signal = system.signal(&name)?;
    let variable = system.shown(signal);
    require!(
        variable.ty == Type::Real,
        "`{name}` is {}, and only a Real can be estimated",
        variable.ty
    );
    let given = system
        .constant(signal.port)
        .and_then(|value| value.number())
        .filter(|_| system.variable(signal.port).takes_start_value());
    let given = given.ok_or_else(|| {
        Error::input(format!("`{name}` is calculated by its model, and cannot be estimated"))
    })?;
    let bounds = match flag
        .contains('=')
        .then(|| Axis::parse_all(system, std::slice::from_ref(flag)))
        .transpose()?
        .as_deref()
    {
        None => (variable.min.unwrap_or(f64::NEG_INFINITY), variable.max.unwrap_or(f64::INFINITY)),
        Some(&[Axis { values: Values::Range { low, high }, .. }]) => (low, high),
        Some(_) => {
            return Err(Error::input(format!("--vary {flag}: expected NAME or NAME=LOW..HIGH")));
        }
    };
    let given = system.outward(signal).apply(given);
    let start = if (bounds.0..=bounds.1).contains(&given) {
        given
    } else {
        crate::design::space::between(bounds.0, bounds.1, 0.5)
    };
    Ok(Unknown { name, start, bounds })
}

fn figure(record: &Record, modelled: &[Vec<f64>], outputs: &[Series]) -> (String, Figure) {
    let times = || record.times.iter().copied();
    let panels = outputs.iter().zip(modelled).zip(&record.measured).flat_map(
        |((series, modelled), measured)| {
            let trace = |name: &str, values: &[f64]| {
                Trace::new(
                    name,
                    times().zip(values.iter().map(|&it| series.display_scale.apply(it))),
                )
                .thinned(MAX_PLOTTED)
            };
            let residuals =
                measured.iter().zip(modelled).map(|(a, b)| (a - b) * series.display_scale.factor);
            let residuals = Trace::new("data − model", times().zip(residuals))
                .thinned(MAX_PLOTTED)
                .drawn(Line::Markers);
            [
                Panel::new(
                    &series.label(),
                    [trace("data", measured).drawn(Line::Markers), trace("model", modelled)],
                ),
                Panel::new("residual", [residuals]),
            ]
        },
    );
    (record.table.path.display().to_string(), Figure::over_time(panels.collect()))
}
