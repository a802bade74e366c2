//! How the design tools answer: a short table, JSON, or a report.

use std::fs;
use std::path::{Path, PathBuf};

use clap::Args;

use super::guests::anchored;
use super::terminal;
use crate::error::{Place, require};
use crate::results::{Figure, Page};
use crate::{Error, Result, Value};

#[derive(Args)]
pub struct Format {
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Write a page with the answer and its plots
    #[arg(long, value_name = "FILE.html", value_parser = html_file)]
    report: Option<PathBuf>,
}

pub struct Answer {
    pub title: String,
    pub rows: Vec<[String; 2]>,
    pub warnings: Vec<String>,
    pub json: serde_json::Value,
    pub figures: Vec<(String, Figure)>,
}

impl Format {
    pub fn has_report(&self) -> bool {
        self.report.is_some()
    }

    pub fn give(&self, mut answer: Answer) -> Result {
        answer.warnings.iter().for_each(|warning| log::warn!("{warning}"));
        answer.json["warnings"] = answer.warnings.clone().into();
        terminal::print(&if self.json {
            terminal::json(&answer.json)
        } else {
            format!("{}\n{}", answer.title, terminal::table(answer.rows.clone()))
        })?;
        let Some(path) = &self.report.as_deref().map(anchored) else { return Ok(()) };
        let mut page = Page::new(&answer.title, "");
        answer.warnings.iter().for_each(|warning| page.alert(warning));
        // Spaces line up the columns of a matrix only in a terminal.
        let tabbed = |text: String| {
            Vec::from_iter(text.split("  ").map(str::trim).filter(|it| !it.is_empty())).join("\t")
        };
        page.table(&["Result", "Value"], answer.rows.into_iter().map(|row| row.map(tabbed).into()));
        for (heading, figure) in &answer.figures {
            page.heading(heading);
            page.figure(figure);
        }
        terminal::create_parent(path)?;
        fs::write(path, page.finish()).map_err(|cause| Error::file("write", path, cause))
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
    terminal::create_parent(path).map(drop)
}

/// The value of a flag such as `--duration "2 h"`.
pub fn seconds(flag: &str, text: Option<&str>) -> Result<Option<f64>> {
    let parse = |text: &str| {
        let seconds = Value::from(text).seconds()?;
        require!(seconds >= 0.0, "the time is negative");
        Ok(seconds)
    };
    text.map(parse).transpose().map_err(|error| error.at(Place::Named(format!("--{flag}"))))
}
