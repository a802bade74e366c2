//! A steady state.

use fmuloop_master::Cell;
use fmuloop_master::scope::without_warnings;
use serde_json::json;

use super::Answer;
use super::answer::Product;
use crate::design::trim;
use crate::error::{Place, quoted_list};
use crate::results::Series;
use crate::{Result, System, Value};

/// Finds a steady state, with inputs or parameters left free to meet wanted values.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Trim {
    /// The inputs and parameters to solve for. This cuts their wires.
    pub free: Vec<String>,
    /// Variables, and the values that they are to have.
    pub want: Vec<(String, Value)>,
}

impl Trim {
    /// The answer has `values`, `residual` and `unstable`, and a system that starts there.
    pub fn run(&self, system: &System) -> Result<Answer> {
        let system = system.prepared()?;
        system.check_runs_are_independent()?;
        system.check()?;
        let in_own_unit = |(name, given): &(String, Value)| {
            let text = given.to_string();
            let flag = Place::Named(format!("--want {name}={}", text.trim_matches('`')));
            let value = system.signal(name).and_then(|it| system.resolve(it, given));
            Ok((name.clone(), value.map_err(|error| error.at(flag))?.number().unwrap_or(f64::NAN)))
        };
        let wanted: Vec<_> = self.want.iter().map(in_own_unit).collect::<Result<_>>()?;
        // Each point that is tried would repeat the system's warnings, or add those of that point.
        let (trim, is_unstable, values, trimmed, unset) = without_warnings(|| -> Result<_> {
            let mut trim = trim::Trim::find(&system, &self.free, &wanted)?;
            let is_unstable = trim.is_unstable()?;
            let (values, (mut trimmed, unset)) = (trim.values()?, trim.system()?);
            trim.keep_names(&mut trimmed)?;
            Ok((trim, is_unstable, values, trimmed, unset))
        })?;

        let (residual, mut rows) = (trim.residual, Vec::new());
        let mut json = json!({"values": {}, "residual": residual, "unstable": is_unstable});
        let series = Series::all(&system, &Vec::from_iter(values.iter().map(|it| it.0)));
        for (series, (_, value)) in series.iter().zip(values) {
            json["values"][&series.name] = json!(value);
            rows.push([series.name.clone(), series.show(Cell::Number(value))]);
        }
        let doubt = (!unset.is_empty()).then(|| {
            let names = quoted_list(unset.iter().take(6));
            format!(
                "the model computes its own start for {names}, \
                 so the written system does not start at rest"
            )
        });
        let kind = if is_unstable { "an unstable" } else { "a" };
        let title =
            format!("{}: {kind} steady state, with a residual of {residual:.1e}", system.name);
        Ok(Answer::new(title, rows, trim.doubts, json)
            .giving(Product::System(trimmed.into()), doubt))
    }
}
