//! `fmuloop trim`.

use std::path::PathBuf;

use clap::Args;
use fmuloop_master::Cell;
use serde_json::json;

use super::answer::{Answer, Format, check_toml_output, pairs};
use super::changes::Changes;
use super::guests::anchored;
use super::terminal;
use crate::design::trim;
use crate::error::{Place, quoted_list};
use crate::results::Series;
use crate::{Result, Value};

#[derive(Args)]
pub struct Trim {
    /// A built-in model or system, or a file
    target: PathBuf,
    /// An input or a parameter to solve for; this cuts its wire
    #[arg(long, value_name = "NAME")]
    free: Vec<String>,
    /// The value that a variable is to have, such as "T=350 K"
    #[arg(long, value_name = "NAME=VALUE")]
    want: Vec<String>,
    /// Write a system that starts there
    #[arg(short, long, value_name = "FILE.toml")]
    output: Option<PathBuf>,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    changes: Changes,
}

impl Trim {
    pub fn execute(&self) -> Result {
        let system = self.changes.open(&self.target)?;
        check_toml_output(self.output.as_deref(), &self.target)?;
        system.check()?;
        let in_own_unit = |(name, text): (String, String)| {
            let value =
                system.signal(&name).and_then(|it| system.resolve(it, &Value::from(&*text)));
            let value =
                value.map_err(|error| error.at(Place::Named(format!("--want {name}={text}"))))?;
            Ok((name, value.number().unwrap_or(f64::NAN)))
        };
        let wanted: Vec<_> =
            pairs("want", &self.want)?.into_iter().map(in_own_unit).collect::<Result<_>>()?;
        // Each point that is tried would repeat the system's warnings, or add those of that point.
        let (trim, is_unstable, values, trimmed, unset) =
            terminal::without_warnings(|| -> Result<_> {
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
        let mut warnings = trim.doubts;
        if self.output.is_some() && !unset.is_empty() {
            let names = quoted_list(unset.iter().take(6));
            warnings.push(format!("the model computes its own start for {names}, so the written system does not start at rest"));
        }
        self.output.iter().try_for_each(|path| trimmed.save(anchored(path)))?;
        let kind = if is_unstable { "an unstable" } else { "a" };
        let title =
            format!("{}: {kind} steady state, with a residual of {residual:.1e}", system.name);
        self.format.give(Answer { title, rows, warnings, json, figures: Vec::new() })
    }
}
