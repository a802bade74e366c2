//! One number of ours, beside the publication's if it has one.

use serde_json::{Value, json};

use crate::text::rounded;

/// What agreement with the publication is worth.
#[derive(Clone, Copy, PartialEq)]
pub enum Basis {
    Predicted,
    /// A parameter was fitted to this number.
    Calibrated,
    /// The definition decides the number, whatever the model.
    ByConstruction,
    NotReproduced,
}

/// Where a finding stands in the report.
#[derive(Clone, Copy, PartialEq)]
pub enum Prominence {
    /// In the short table that follows the opening sentences.
    Headline,
    Ordinary,
    /// In a table of its own, at the end.
    Detail,
}

pub struct Finding {
    pub id: String,
    pub description: String,
    pub unit: &'static str,
    pub published: Option<f64>,
    pub computed: f64,
    pub basis: Basis,
    pub prominence: Prominence,
}

impl Finding {
    pub const HEADINGS: [&str; 6] =
        ["Finding", "Published", "Computed", "Unit", "Basis", "Description"];
    pub const KEY: &str = "Calibrated means that something was fitted to the published number, \
        and by-construction that the definition decides it. Agreement there proves nothing.";

    /// A prediction for which the publication gives no number.
    pub(super) fn new(
        id: impl Into<String>,
        description: impl Into<String>,
        computed: f64,
        unit: &'static str,
    ) -> Self {
        Self {
            id: id.into(),
            description: description.into(),
            unit,
            published: None,
            computed,
            basis: Basis::Predicted,
            prominence: Prominence::Ordinary,
        }
    }

    /// Sets the published number beside it. Further off than `tolerance`, it is not reproduced.
    pub(super) fn against(self, published: f64, tolerance: f64, basis: Basis) -> Self {
        let agrees = (self.computed - published).abs() <= tolerance;
        Self {
            published: Some(published),
            basis: if agrees { basis } else { Basis::NotReproduced },
            ..self
        }
    }

    /// Like [`against`](Self::against), with a tolerance that is a share of the published number.
    pub(super) fn within(self, published: f64, share: f64, basis: Basis) -> Self {
        self.against(published, share * published.abs(), basis)
    }

    pub(super) fn headline(self) -> Self {
        Self { prominence: Prominence::Headline, ..self }
    }

    pub(super) fn detail(self) -> Self {
        Self { prominence: Prominence::Detail, ..self }
    }

    pub(super) fn to_json(&self) -> Value {
        json!({
            "id": self.id,
            "description": self.description,
            "unit": self.unit,
            "published": self.published,
            "computed": self.computed,
            "basis": self.basis_name(),
        })
    }

    pub fn cells(&self) -> [String; 6] {
        let published = self.published.map(rounded).unwrap_or_default();
        [
            self.id.clone(),
            published,
            rounded(self.computed),
            self.unit.into(),
            self.basis_name().into(),
            self.description.clone(),
        ]
    }

    fn basis_name(&self) -> &'static str {
        match self.basis {
            Basis::Predicted => "predicted",
            Basis::Calibrated => "calibrated",
            Basis::ByConstruction => "by-construction",
            Basis::NotReproduced => "not-reproduced",
        }
    }
}
