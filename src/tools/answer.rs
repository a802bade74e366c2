//! What a design tool gives back.

use std::path::Path;
use std::{fmt, fs};

use crate::error::require;
use crate::results::{Figure, Page, aligned};
use crate::{Error, Result, System};

/// The plots with their headings. They are drawn only for a report.
type Figures = Box<dyn Fn() -> Result<Vec<(String, Figure)>> + Send + Sync>;

/// The answer of a design tool. It prints as a short table.
pub struct Answer {
    title: String,
    rows: Vec<[String; 2]>,
    warnings: Vec<String>,
    json: serde_json::Value,
    figures: Figures,
    product: Product,
    /// What to warn of if the product is used.
    doubt_of_product: Option<String>,
    failure: Option<Error>,
}

pub(super) enum Product {
    Nothing,
    System(Box<System>),
    /// The text of its file.
    LinearModel(String),
}

impl Answer {
    pub(super) fn new(
        title: String,
        rows: Vec<[String; 2]>,
        warnings: Vec<String>,
        mut json: serde_json::Value,
    ) -> Self {
        json["warnings"] = warnings.clone().into();
        let (figures, product) = (Box::new(|| Ok(Vec::new())), Product::Nothing);
        Self {
            title,
            rows,
            warnings,
            json,
            figures,
            product,
            doubt_of_product: None,
            failure: None,
        }
    }

    pub(super) fn drawing(
        self,
        figures: impl Fn() -> Result<Vec<(String, Figure)>> + Send + Sync + 'static,
    ) -> Self {
        Self { figures: Box::new(figures), ..self }
    }

    pub(super) fn giving(self, product: Product, doubt: Option<String>) -> Self {
        Self { product, doubt_of_product: doubt, ..self }
    }

    pub(super) fn failing(self, failure: Option<Error>) -> Self {
        Self { failure, ..self }
    }

    /// Counts the doubt of the product among the warnings, for a command that has written it.
    pub(crate) fn expect_product_to_be_used(&mut self) {
        self.warnings.extend(self.doubt_of_product.take());
        self.json["warnings"] = self.warnings.clone().into();
    }

    /// The numbers, under the keys that the command's `--json` has.
    pub fn json(&self) -> &serde_json::Value {
        &self.json
    }

    /// The reasons to doubt it. They are not logged.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Fails if a comparison is beyond its tolerance, or if every case of a sweep has failed.
    pub fn check(&self) -> Result {
        self.failure.clone().map_or(Ok(()), Err)
    }

    /// The trimmed, fitted or tuned system; none for the other tools.
    pub fn system(&self) -> Option<&System> {
        let Product::System(system) = &self.product else { return None };
        self.doubt_of_product.iter().for_each(|doubt| fmuloop_master::warning!("{doubt}"));
        Some(system)
    }

    /// Writes that system, or a linear model, as a `.toml` file.
    pub fn save(&self, path: impl AsRef<Path>) -> Result {
        let path = path.as_ref();
        require!(
            path.extension().is_some_and(|end| end == "toml"),
            "{} is no .toml file",
            path.display()
        );
        match (self.system(), &self.product) {
            (Some(system), _) => system.save(path),
            (_, Product::LinearModel(text)) => {
                fs::write(path, text).map_err(|cause| Error::file("write", path, cause))
            }
            _ => Err(Error::input("this answer has no system or model to save")),
        }
    }

    /// One page with the table and the plots, which works offline.
    pub fn to_html(&self) -> Result<String> {
        let mut page = Page::new(&self.title, "");
        self.warnings.iter().for_each(|warning| page.alert(warning));
        // Spaces line up the columns of a matrix only in a terminal.
        let tabbed = |text: &String| {
            Vec::from_iter(text.split("  ").map(str::trim).filter(|it| !it.is_empty())).join("\t")
        };
        page.table(
            &["Result", "Value"],
            self.rows.iter().map(|row| row.iter().map(tabbed).collect()),
        );
        for (heading, figure) in (self.figures)()? {
            page.heading(&heading);
            page.figure(&figure);
        }
        Ok(page.finish())
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}\n{}", self.title, aligned(self.rows.clone()))
    }
}

impl fmt::Debug for Answer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}
