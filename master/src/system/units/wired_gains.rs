//! Wires into a gain or a rate, whose unit is the ratio of others and so is lent to no one.

use fmuloop_standard::{Type, Unit};

use super::Doubts;

use crate::error::Problems;
use crate::system::{Port, Scale, Source, System};
use crate::text::rounded;
use crate::{Error, Result};

impl System {
    /// Such a wire converts as a quantity in its source's unit would.
    pub(super) fn settle_wired_gains(&mut self, doubts: &mut Doubts, problems: &mut Problems) {
        let wires = self.sources().filter_map(|(input, source)| match *source {
            Source::Output { port, written, converts_units: true, .. } => {
                self.is_ratio(input).then_some((port, input, written))
            }
            _ => None,
        });
        for (output, input, written) in Vec::from_iter(wires) {
            if written != Scale::NONE {
                self.doubt_factor(output, input, written.factor, doubts);
                continue;
            }
            let scale = self.scale_into_ratio(output, input, doubts);
            let scale = problems.keep(scale.map_err(|it| it.at(self.place_of(input.component))));
            let source = self.components[input.component].sources.get_mut(&input.variable);
            if let (Some(Source::Output { total, .. }), Some(scale)) = (source, scale) {
                *total = scale;
            }
        }
    }

    /// The unit of such a variable, if those of its parts are known.
    pub(super) fn ratio_unit_of(&self, port: Port) -> Option<(String, Unit)> {
        let name = self.is_ratio(port).then(|| self.full_unit_of(port))??;
        let unit = self.components[port.component].fmu.unit(&name)?;
        Some((name, Unit { offset: 0.0, ..unit }))
    }

    fn is_ratio(&self, port: Port) -> bool {
        self.variable(port).ty == Type::Real && self.root(port).is_none()
    }

    fn scale_into_ratio(&self, output: Port, input: Port, doubts: &mut Doubts) -> Result<Scale> {
        let is_firm = self.root(output).is_some_and(|root| self.inferred.firm.contains(&root));
        let name = self.variable(output).unit.clone();
        match name.or_else(|| self.full_unit_of(output).filter(|_| is_firm)) {
            Some(name) if Unit::parse(&name).is_some() => {
                self.scale_for(input, 0, &name, &|| f64::INFINITY, doubts)
            }
            // A quantity whose unit no wire tells has been taken in SI.
            None if is_firm => Ok(self
                .ratio_unit_of(input)
                .map_or(Scale::NONE, |it| (1.0 / it.1.factor, 0.0).into())),
            _ => {
                self.doubt_plain_wire(output, input, doubts);
                Ok(Scale::NONE)
            }
        }
    }

    /// A factor takes the place of the conversion. It is doubted if it is nearer to 1 than to that.
    fn doubt_factor(&self, output: Port, input: Port, factor: f64, doubts: &mut Doubts) {
        let Some((unit, _)) = self.ratio_unit_of(input) else { return };
        let Ok(scale) = self.scale_into_ratio(output, input, &mut Doubts::default()) else {
            return;
        };
        let distance = |from: f64| (factor / from).abs().ln().abs();
        if distance(1.0) < distance(scale.factor) {
            let [from, to] = [output, input].map(|it| self.port_name(it));
            let message = format!(
                "the wire from `{from}` to `{to}` has a factor, so it is not converted to {unit}"
            );
            let help =
                format!("a factor of {} would convert it too", rounded(factor * scale.factor));
            doubts.add(input, Error::input(message).help(help));
        }
    }

    /// Between two units of one kind, such as kW and W, a plain number may not be meant to convert.
    fn doubt_plain_wire(&self, output: Port, input: Port, doubts: &mut Doubts) {
        let is_scaled =
            |it: &(String, Unit)| it.1.measures_the_same_as(&Unit::ONE) && it.1.factor != 1.0;
        if let Some((unit, _)) = self.ratio_unit_of(input).filter(is_scaled) {
            let [from, to] = [output, input].map(|it| self.port_name(it));
            let message = format!("`{from}` is a plain number, and `{to}` takes it in {unit}");
            let help = format!(
                "state the unit of `{from}` under its component's `units`: \"1\" if it is a share"
            );
            doubts.add(input, Error::input(message).help(help));
        }
    }
}
