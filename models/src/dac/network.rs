//! From a cartridge's design to its heat capacities and conductances.

use std::f64::consts::{LN_2, PI, TAU};

use fmuloop_fmu::{Result, ensure};
use libm::{asin, hypot, log, log10, pow};
use serde::{Deserialize, Serialize};

use super::design::Design;
use super::water::Water;

const STEFAN_BOLTZMANN: f64 = 5.670_374e-8;
const GRAVITY: f64 = 9.81;

/// The thermal network of a whole cartridge, in SI units.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Network {
    pub water_specific_heat: f64,
    pub water_capacity: f64,
    pub outer: Bank,
    pub inner: Bank,
    /// Between the banks, through the gaps of the coil.
    pub cross_conductance: f64,
    /// From the inner bank to the wall, through the cavity.
    pub cavity_conductance: f64,
    pub coil: Coil,
    pub gap: Gap,
}

/// The sorbent on one side of the coil.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Bank {
    pub capacity: f64,
    /// From one end of the cartridge to the other.
    pub axial_conductance: f64,
    wetted_area: f64,
    /// Of the pipe's wall and the bed in series.
    solid_resistance: f64,
}

/// Forced convection in the helical pipe.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Coil {
    reynolds_per_flow: f64,
    /// The pipe's radius over the coil's.
    curvature: f64,
    prandtl_number: f64,
    film_per_nusselt: f64,
}

/// Free convection and radiation from the outer bank to the wall.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Gap {
    still_conductance: f64,
    /// The Nusselt number at a difference of 1 K, before its floor of 1.
    nusselt_scale: f64,
    radiation: f64,
}

impl Network {
    pub fn new(design: &Design) -> Result<Self> {
        design.check()?;
        let water = Water::at(design.property_temperature);
        let (pipe, coil, height) =
            (design.pipe_outer_radius(), design.coil_radius, design.height());
        let water_volume = PI * design.pipe_radius.powi(2) * design.helix_length(coil);
        let open_height = height - 2.0 * pipe * design.coil_turns;
        // The thesis adds the paths along and across the cavity, and fits a factor to the sum.
        let cavity_area = PI * (coil - design.inner_thickness).powi(2);
        let cavity_shape = cavity_area / (height / 4.0) + TAU * height / LN_2;
        Ok(Self {
            water_specific_heat: water.specific_heat,
            water_capacity: water.density * water_volume * water.specific_heat,
            outer: Bank::new(design, design.outer_thickness, 1.0),
            inner: Bank::new(design, design.inner_thickness, -1.0),
            cross_conductance: TAU * design.bed_conductivity() * open_height
                / log((coil + pipe) / (coil - pipe)),
            cavity_conductance: design.inner_loss_factor * design.gas_conductivity * cavity_shape,
            coil: Coil {
                reynolds_per_flow: 2.0 / (PI * design.pipe_radius * water.viscosity),
                curvature: design.pipe_radius / coil,
                prandtl_number: water.prandtl_number(),
                film_per_nusselt: water.conductivity / (2.0 * design.pipe_radius),
            },
            gap: Gap::new(design),
        })
    }

    /// From the water to the outer and to the inner bank.
    pub fn coil_conductances(&self, mass_flow: f64) -> [f64; 2] {
        let film = self.coil.film_per_nusselt * self.coil.nusselt_number(mass_flow);
        [&self.outer, &self.inner]
            .map(|bank| 1.0 / (1.0 / (film * bank.wetted_area) + bank.solid_resistance))
    }
}

/// The inlet's part in what drives the wall. The thesis takes the inlet alone. A flow too weak to
/// heat the coil cannot heat the wall either, so the coil's own water then takes over.
pub fn inlet_share(capacity_flow: f64, [to_outer, to_inner]: [f64; 2]) -> f64 {
    (capacity_flow / (to_outer + to_inner)).min(1.0)
}

impl Design {
    fn check(&self) -> Result {
        let Self { coil_radius, coil_pitch, outer_thickness, inner_thickness, .. } = *self;
        let pipe = self.pipe_outer_radius();
        ensure!(
            coil_pitch > 2.0 * pipe,
            "coil_pitch ({coil_pitch} m) leaves no gap between turns of a pipe of outer radius {pipe} m"
        );
        for (name, thickness) in
            [("outer_thickness", outer_thickness), ("inner_thickness", inner_thickness)]
        {
            ensure!(
                thickness > pipe,
                "{name} ({thickness} m) does not cover a pipe of outer radius {pipe} m"
            );
        }
        ensure!(
            inner_thickness < coil_radius,
            "inner_thickness ({inner_thickness} m) leaves no cavity within coil_radius ({coil_radius} m)"
        );
        ensure!(
            self.chamber_radius > coil_radius + outer_thickness,
            "chamber_radius ({} m) has no room for coil_radius ({coil_radius} m) plus outer_thickness ({outer_thickness} m)",
            self.chamber_radius
        );
        let inner_volume = self.bank_volume(coil_radius - inner_thickness);
        ensure!(
            inner_volume > 0.0,
            "the pipe fills the whole inner bank: raise inner_thickness or coil_radius"
        );
        Ok(())
    }

    fn pipe_outer_radius(&self) -> f64 {
        self.pipe_radius + self.pipe_thickness
    }

    fn height(&self) -> f64 {
        self.coil_turns * self.coil_pitch
    }

    fn helix_length(&self, radius: f64) -> f64 {
        self.coil_turns * hypot(TAU * radius, self.coil_pitch)
    }

    /// The ring between the coil's centre line and a bank's free face.
    fn bank_section(&self, face_radius: f64) -> f64 {
        PI * (face_radius.powi(2) - self.coil_radius.powi(2)).abs()
    }

    fn bank_volume(&self, face_radius: f64) -> f64 {
        let pipe = PI * self.pipe_outer_radius().powi(2) * self.helix_length(self.coil_radius);
        self.bank_section(face_radius) * self.height() - pipe / 2.0
    }

    /// The correlation for a packed bed, equation 2.31.
    fn bed_conductivity(&self) -> f64 {
        let ratio = self.grain_conductivity / self.gas_conductivity;
        let exponent = 0.28 - 0.757 * log10(self.void_fraction) - 0.057 * log10(ratio);
        self.conductivity_factor * self.gas_conductivity * pow(ratio, exponent)
    }
}

impl Bank {
    /// `side` is 1 outwards from the coil, and −1 inwards.
    fn new(design: &Design, thickness: f64, side: f64) -> Self {
        let (bore, pipe) = (design.pipe_radius, design.pipe_outer_radius());
        let radius_at = |depth: f64| design.coil_radius + side * depth;
        let (face_radius, conductivity) = (radius_at(thickness), design.bed_conductivity());

        let wetted_area = design.helix_length(radius_at(bore)) * PI * bore;
        // The part of the pipe that faces the next turn heats no sorbent.
        let shaded_angle = 2.0 * asin(pipe / design.coil_pitch);
        let contact_area = design.helix_length(radius_at(pipe)) * pipe * (PI - shaded_angle);
        let face_area = TAU * face_radius * design.height();
        let pipe_area = logarithmic_mean(wetted_area, wetted_area * pipe / bore);
        let bed_area = logarithmic_mean(contact_area, face_area);
        Self {
            capacity: design.bank_volume(face_radius)
                * design.bed_density
                * design.sorbent_specific_heat,
            axial_conductance: conductivity * design.bank_section(face_radius) / design.height(),
            wetted_area,
            solid_resistance: design.pipe_thickness / (design.pipe_conductivity * pipe_area)
                + (thickness - pipe) / (conductivity * bed_area),
        }
    }
}

fn logarithmic_mean(a: f64, b: f64) -> f64 {
    if (a - b).abs() < 1e-9 * a { a } else { (b - a) / log(b / a) }
}

impl Coil {
    pub fn reynolds_number(&self, mass_flow: f64) -> f64 {
        self.reynolds_per_flow * mass_flow
    }

    /// Where the flow turns turbulent, equation 2.13.
    pub fn critical_reynolds_number(&self) -> f64 {
        2300.0 * (1.0 + 12.0 * self.curvature.sqrt())
    }

    /// Equations 2.18 and 2.19 cross near the Dean number at which the first becomes valid, so
    /// taking the largest joins them, and a straight laminar pipe, without a jump.
    fn nusselt_number(&self, mass_flow: f64) -> f64 {
        let (reynolds, prandtl) = (self.reynolds_number(mass_flow), self.prandtl_number);
        let dean = reynolds * self.curvature.sqrt();
        let fast = 0.025 * pow(dean, 0.9112) * pow(prandtl, 0.4);
        let slow = 0.7 * pow(reynolds, 0.43) * pow(prandtl, 1.0 / 6.0) * pow(self.curvature, 0.07);
        fast.max(slow).max(3.66)
    }
}

impl Gap {
    fn new(design: &Design) -> Self {
        // CO2 midway between a hot cartridge and its wall.
        let (temperature, gas_constant, viscosity, prandtl) = (335.0, 188.9, 1.66e-5, 0.76);
        let density = design.chamber_pressure / (gas_constant * temperature);

        let (face, wall) = (design.coil_radius + design.outer_thickness, design.chamber_radius);
        let length = 2.0 * pow(log(wall / face), 4.0 / 3.0)
            / pow(pow(face, -0.6) + pow(wall, -0.6), 5.0 / 3.0);
        let rayleigh_per_kelvin =
            GRAVITY / temperature * length.powi(3) * prandtl * (density / viscosity).powi(2);
        let reflection = (1.0 - design.wall_emissivity) / design.wall_emissivity * face / wall;
        let shell = design.outer_loss_factor * TAU * design.height();
        Self {
            still_conductance: shell * design.gas_conductivity / log(wall / face),
            nusselt_scale: 0.386 * pow(prandtl / (0.861 + prandtl) * rayleigh_per_kelvin, 0.25),
            radiation: shell * face * STEFAN_BOLTZMANN
                / (1.0 / design.sorbent_emissivity + reflection),
        }
    }

    /// The heat flow over the difference of the two temperatures.
    pub fn conductance(&self, bank: f64, wall: f64) -> f64 {
        let nusselt = self.nusselt_scale * (bank - wall).abs().sqrt().sqrt();
        self.still_conductance * nusselt.max(1.0)
            + self.radiation * (bank * bank + wall * wall) * (bank + wall)
    }
}
