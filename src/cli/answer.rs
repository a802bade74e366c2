//! How the design tools answer: a short table, JSON, or a report.

use std::path::{Path, PathBuf};

use clap::Args;

use super::guests::anchored;
use super::terminal;
use crate::error::{Place, require};
use crate::tools::Answer;
use crate::{Error, Result, Value, files};

#[derive(Args)]
pub struct Format {
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Write a page with the answer and its plots
    #[arg(long, value_name = "FILE.html", value_parser = html_file)]
    report: Option<PathBuf>,
}

impl Format {
    pub fn give(&self, answer: &Answer) -> Result {
        answer.warnings().iter().for_each(|warning| log::warn!("{warning}"));
        terminal::print(&if self.json {
            terminal::json(answer.json())
        } else {
            answer.to_string()
        })?;
        if let Some(path) = &self.report {
            files::write(&anchored(path), answer.to_html()?)?;
        }
        answer.check()
    }

    /// Also writes the answer's system or model. The numbers are shown even if that fails.
    pub fn give_and_save(&self, mut answer: Answer, output: Option<&Path>) -> Result {
        output.inspect(|_| answer.expect_product_to_be_used());
        let saved = output.map_or(Ok(()), |path| answer.save(anchored(path)));
        self.give(&answer).and(saved)
    }
}

/// The extension keeps a report from replacing a system or a measurement.
fn html_file(text: &str) -> Result<PathBuf> {
    require!(text.to_lowercase().ends_with(".html"), "a report's name ends in .html");
    Ok(text.into())
}

/// The two sides of each `NAME=VALUE` of a flag.
pub fn pairs(flag: &str, texts: &[String]) -> Result<Vec<(String, String)>> {
    let split = |text: &String| match text.split_once('=') {
        Some((name, value)) => Ok((name.trim().to_owned(), value.trim().to_owned())),
        None => Err(Error::input("expected two parts with `=` between them")
            .at(Place::Named(format!("--{flag} {text}")))),
    };
    texts.iter().map(split).collect()
}

/// A `.toml` file to write, which is not the one that is read.
pub fn check_toml_output(output: Option<&Path>, target: &Path) -> Result {
    let Some(path) = output else { return Ok(()) };
    require!(path.extension().is_some_and(|end| end == "toml"), "-o names a .toml file");
    let is_target =
        path.canonicalize().is_ok_and(|own| target.canonicalize().is_ok_and(|it| it == own));
    require!(!is_target, "{} is the input, and would be overwritten", path.display());
    files::create_parent(path).map(drop)
}

/// The value of a flag such as `--duration "2 h"`.
pub fn time(flag: &Option<String>) -> Option<Value> {
    flag.as_deref().map(Value::from)
}
