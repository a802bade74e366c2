//! Parameters and start values from measured data.

use fmuloop_master::Cell;
use fmuloop_master::scope::{quietly, without_warnings};
use fmuloop_standard::Type;
use serde_json::json;

use super::answer::Product;
use super::{Answer, on_own_threads, strings};
use crate::design::fit::{self, Record, Unknown};
use crate::design::space::{Axis, Values};
use crate::error::require;
use crate::results::{Figure, Line, Panel, Series, Trace};
use crate::text::rounded;
use crate::{Data, Error, Result, System, Value};

const MAX_PLOTTED: usize = 3000;

/// Estimates parameters and start values from measured data.
#[derive(Clone)]
#[non_exhaustive]
pub struct Fit {
    /// The measurements. Each table is one run.
    pub data: Vec<Data>,
    /// Inputs, and the columns that drive them.
    pub drive: Vec<(String, String)>,
    /// Outputs, and the columns that they should follow.
    pub matches: Vec<(String, String)>,
    /// What to estimate: `NAME` or `NAME=LOW..HIGH`.
    pub vary: Vec<String>,
    /// Where each run starts, if not with its table.
    pub start: Option<Value>,
    /// Where each run stops, if not with its table.
    pub stop: Option<Value>,
}

impl Fit {
    /// Varies these until the outputs follow their columns.
    pub fn new(
        data: Vec<Data>,
        matches: Vec<(String, String)>,
        vary: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        Self { data, drive: Vec::new(), matches, vary: strings(vary), start: None, stop: None }
    }

    /// The answer has `parameters`, `standard_errors` and `fit`, and the system with the estimates.
    pub fn run(&self, system: &System) -> Result<Answer> {
        let Self { drive: drives, matches, .. } = self;
        require!(
            !self.data.is_empty() && !matches.is_empty() && !self.vary.is_empty(),
            "a fit needs data, an output to match and something to vary"
        );
        let mut system = system.clone();
        self.start.iter().try_for_each(|time| system.set_start(time.clone()).map(drop))?;
        self.stop.iter().try_for_each(|time| system.set_stop(time.clone()).map(drop))?;
        system.settle()?;
        system.check_runs_are_independent()?;
        let unknowns: Vec<_> =
            self.vary.iter().map(|flag| unknown(&system, flag)).collect::<Result<_>>()?;
        let names = Vec::from_iter(unknowns.iter().map(|it| it.name.clone()));
        for (at, name) in names.iter().enumerate() {
            let mut others = names[..at].iter().chain(drives.iter().map(|it| &it.0));
            require!(others.all(|other| other != name), "`{name}` is named twice");
        }
        let asked =
            [(&self.start, &system.experiment.start), (&self.stop, &system.experiment.stop)];
        let window =
            asked.map(|(flag, time)| flag.as_ref().and(time.as_ref()).map(|it| it.seconds));
        let records: Vec<_> = self
            .data
            .iter()
            .map(|data| Record::read(&system, &data.columns()?, drives, matches, window))
            .collect::<Result<_>>()?;
        // The search's runs would repeat every warning, so only those of the last ones are shown.
        let fit = without_warnings(|| on_own_threads(|| fit::fit(&records, &unknowns)))?;
        let (_, mut warnings) = quietly(|| {
            for record in &records {
                record.doubt().iter().for_each(Error::warn);
                _ = record.replay(&names, &fit.values);
            }
        });
        warnings.extend(fit.doubts.iter().cloned());

        let worst = fit.fits.iter().copied().fold(1.0, f64::min);
        let mut json = json!({
            "parameters": {}, "standard_errors": {}, "fit": worst, "fits": {}, "runs": fit.runs,
        });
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
        let title = format!("{}: fitted in {} runs, with standard errors", system.name, fit.runs);
        let answer = Answer::new(title, rows, warnings, json);
        Ok(answer.giving(Product::System(system.into()), None).drawing(move || {
            let curves = records.iter().zip(&fit.modelled);
            Ok(curves.map(|(record, curves)| figure(record, curves, &outputs)).collect())
        }))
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
    let is_known = |point: &(f64, f64)| !point.1.is_nan();
    let panels = outputs.iter().zip(modelled).zip(&record.measured).flat_map(
        |((series, modelled), measured)| {
            let trace = |name: &str, values: &[f64]| {
                Trace::new(
                    name,
                    times()
                        .zip(values.iter().map(|&it| series.display_scale.apply(it)))
                        .filter(is_known),
                )
                .thinned(MAX_PLOTTED)
            };
            let residuals =
                measured.iter().zip(modelled).map(|(a, b)| (a - b) * series.display_scale.factor);
            let residuals = Trace::new("data − model", times().zip(residuals).filter(is_known))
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
