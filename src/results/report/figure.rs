//! Plots as data, for `page.js` to draw.

use serde_json::{Value, json};

use super::envelope::Envelope;
use super::page::shortened;
use crate::results::Series;

/// Panels one above the other, with one horizontal axis.
#[derive(Clone)]
pub struct Figure {
    pub label: String,
    pub panels: Vec<Panel>,
}

#[derive(Clone)]
pub struct Panel {
    pub label: String,
    pub traces: Vec<Trace>,
    is_logarithmic: bool,
    is_tall: bool,
    is_over_decades: bool,
    is_to_scale: bool,
    categories: Vec<String>,
}

#[derive(Clone)]
pub struct Trace {
    pub name: String,
    pub points: Vec<(f64, f64)>,
    pub line: Line,
}

#[derive(Clone, Copy, Debug)]
pub enum Line {
    Solid,
    Dashed,
    /// Each value holds until the next point.
    Steps,
    DashedSteps,
    /// The points alone.
    Markers,
}

impl Panel {
    pub fn new(label: &str, traces: impl IntoIterator<Item = Trace>) -> Self {
        let traces = traces.into_iter().collect();
        Self {
            label: label.to_owned(),
            traces,
            is_logarithmic: false,
            is_tall: false,
            is_over_decades: false,
            is_to_scale: false,
            categories: Vec::new(),
        }
    }

    /// With a logarithmic vertical axis, which leaves out what is not positive.
    pub fn logarithmic(self) -> Self {
        Self { is_logarithmic: true, ..self }
    }

    /// Makes the horizontal axis logarithmic, for its whole figure.
    pub fn over_decades(self) -> Self {
        Self { is_over_decades: true, ..self }
    }

    /// With one scale for both axes, so that a circle is round.
    pub fn true_to_scale(self) -> Self {
        Self { is_to_scale: true, ..self }
    }

    /// Draws the traces as bars, and names the horizontal positions 0, 1, 2 and so on.
    pub fn bars_over(self, categories: Vec<String>) -> Self {
        Self { categories, ..self }
    }

    /// Twice as high.
    pub fn tall(self) -> Self {
        Self { is_tall: true, ..self }
    }
}

impl Trace {
    pub fn new(name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { name: name.to_owned(), points: points.into_iter().collect(), line: Line::Solid }
    }

    /// A recorded variable in its display unit.
    pub fn of(series: &Series, points: impl Iterator<Item = (f64, f64)>) -> Self {
        let points =
            points.map(|(time, value)| (time, series.display_scale.apply(value))).collect();
        Self {
            name: series.name.clone(),
            points,
            line: if series.is_discrete { Line::Steps } else { Line::Solid },
        }
    }

    pub fn drawn(self, line: Line) -> Self {
        Self { line, ..self }
    }

    /// With no more than about this many points, and all its peaks.
    pub fn thinned(self, points: usize) -> Self {
        let mut envelope = Envelope::new(self.points.len() as u64, points);
        self.points.iter().for_each(|&(time, value)| envelope.add(time, value));
        Self { points: envelope.finish().unwrap_or_default(), ..self }
    }
}

impl Figure {
    /// Takes times in seconds, and shows them in the unit that suits their span.
    pub fn over_time(mut panels: Vec<Panel>) -> Self {
        let traces = || panels.iter().flat_map(|panel| &panel.traces);
        let span = traces()
            .filter_map(|trace| Some(trace.points.last()?.0 - trace.points.first()?.0))
            .fold(0.0, f64::max);
        let (unit, seconds) = match span / 3600.0 {
            240.0.. => ("d", 86400.0),
            6.0.. => ("h", 3600.0),
            1.0.. => ("min", 60.0),
            _ => ("s", 1.0),
        };
        let traces = panels.iter_mut().flat_map(|panel| &mut panel.traces);
        traces.flat_map(|trace| &mut trace.points).for_each(|point| point.0 /= seconds);
        Self { label: format!("time ({unit})"), panels }
    }

    pub(super) fn to_json(&self) -> Value {
        let trace = |trace: &Trace| {
            let round =
                |value: f64, digits: usize| format!("{value:.digits$e}").parse().unwrap_or(value);
            let (x, y): (Vec<f64>, Vec<f64>) =
                trace.points.iter().map(|&(x, y)| (round(x, 11), round(y, 7))).unzip();
            json!({"name": shortened(&trace.name), "line": format!("{:?}", trace.line), "x": x, "y": y})
        };
        let panel = |panel: &Panel| {
            json!({
                "label": shortened(&panel.label),
                "logarithmic": panel.is_logarithmic,
                "tall": panel.is_tall,
                "toScale": panel.is_to_scale,
                "categories": panel.categories,
                "traces": Vec::from_iter(panel.traces.iter().map(trace)),
            })
        };
        json!({
            "label": self.label,
            "logarithmic": self.panels.iter().any(|panel| panel.is_over_decades),
            "panels": Vec::from_iter(self.panels.iter().map(panel)),
        })
    }
}
