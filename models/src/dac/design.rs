//! The dimensions and materials of a cartridge in its chamber.

/// What the thermal network depends on. [`with_design`] describes each field.
pub struct Design {
    pub pipe_radius: f64,
    pub pipe_thickness: f64,
    pub pipe_conductivity: f64,
    pub coil_radius: f64,
    pub coil_pitch: f64,
    pub coil_turns: f64,
    pub outer_thickness: f64,
    pub inner_thickness: f64,
    pub bed_density: f64,
    pub sorbent_specific_heat: f64,
    pub grain_conductivity: f64,
    pub void_fraction: f64,
    pub sorbent_emissivity: f64,
    pub gas_conductivity: f64,
    pub chamber_pressure: f64,
    pub chamber_radius: f64,
    pub wall_emissivity: f64,
    pub conductivity_factor: f64,
    pub outer_loss_factor: f64,
    pub inner_loss_factor: f64,
    pub property_temperature: f64,
}

/// Declares a model whose first parameters are a [`Design`], so that a user enters a cartridge
/// into the plant and into its virtual sensor under the same names.
macro_rules! with_design {
    ($(#[$($attribute:tt)*])* pub struct $model:ident { $($fields:tt)* }) => {
        $(#[$($attribute)*])*
        pub struct $model {
            /// Inner radius of the pipe, r_p,in. Chosen.
            #[parameter(start = 0.003, unit = "m", display = "mm", min = 1e-5)]
            pipe_radius: f64,
            /// Thickness of the pipe's wall. Chosen.
            #[parameter(start = 0.001, unit = "m", display = "mm", min = 1e-6)]
            pipe_thickness: f64,
            /// Conductivity of the pipe, k_p. Chosen.
            #[parameter(start = 15.0, unit = "W/(m.K)", min = 1e-6)]
            pipe_conductivity: f64,
            /// Radius of the coil's centre line, r_c. Chosen.
            #[parameter(start = 0.06, unit = "m", display = "mm", min = 1e-4)]
            coil_radius: f64,
            /// Rise of the coil per turn, h_c. Fitted.
            #[parameter(start = 0.04, unit = "m", display = "mm", min = 1e-4)]
            coil_pitch: f64,
            /// Turns of the coil, N_c. Inferred.
            #[parameter(start = 44.0, unit = "1", min = 1.0)]
            coil_turns: f64,
            /// Depth of the outer bank, from the coil's centre line. Fitted.
            #[parameter(start = 0.014, unit = "m", display = "mm", min = 1e-4)]
            outer_thickness: f64,
            /// Depth of the inner bank, from the coil's centre line. Fitted.
            #[parameter(start = 0.014, unit = "m", display = "mm", min = 1e-4)]
            inner_thickness: f64,
            /// Bulk density of the sorbent. Chosen.
            #[parameter(start = 700.0, unit = "kg/m3", min = 1.0)]
            bed_density: f64,
            /// Specific heat of the sorbent, c_s. Fitted.
            #[parameter(start = 2270.0, unit = "J/(kg.K)", min = 1.0)]
            sorbent_specific_heat: f64,
            /// Conductivity of a grain of sorbent, k_s. Fitted.
            #[parameter(start = 0.5, unit = "W/(m.K)", min = 1e-6)]
            grain_conductivity: f64,
            /// Share of the bed that is gas, within the range of the correlation. Chosen.
            #[parameter(start = 0.37, unit = "1", min = 0.215, max = 0.476)]
            void_fraction: f64,
            /// Emissivity of the cartridge. Chosen.
            #[parameter(start = 0.8, unit = "1", min = 1e-6, max = 1.0)]
            sorbent_emissivity: f64,
            /// Conductivity of the CO2 in the bed and the chamber, k_f. Chosen.
            #[parameter(start = 0.019, unit = "W/(m.K)", min = 1e-6)]
            gas_conductivity: f64,
            /// Pressure of the CO2. Chosen.
            #[parameter(start = 1e4, unit = "Pa", display = "mbar", min = 0.0)]
            chamber_pressure: f64,
            /// Inner radius of the chamber, r_ch. Chosen.
            #[parameter(start = 0.11, unit = "m", display = "mm", min = 1e-4)]
            chamber_radius: f64,
            /// Emissivity of the chamber's wall. Fitted.
            #[parameter(start = 0.47, unit = "1", min = 1e-6, max = 1.0)]
            wall_emissivity: f64,
            /// Final rise of the wall over the rise of the inlet water, K. Fitted.
            #[parameter(start = 0.37, unit = "1", min = 0.0, max = 1.0)]
            wall_gain: f64,
            /// Each of the wall's two time constants. Fitted.
            #[parameter(start = 9000.0, unit = "s", min = 1.0)]
            wall_time_constant: f64,
            /// Correction of the bed's conductivity. Published.
            #[parameter(start = 1.85, unit = "1", min = 1e-6)]
            conductivity_factor: f64,
            /// Correction of the outer bank's loss. Published.
            #[parameter(start = 1.05, unit = "1", min = 0.0)]
            outer_loss_factor: f64,
            /// Correction of the inner bank's loss. Fitted.
            #[parameter(start = 9.0, unit = "1", min = 0.0)]
            inner_loss_factor: f64,
            /// Temperature at which the water's properties are taken. Keep it the same around a circuit.
            #[parameter(start = $crate::dac::OPERATING, unit = "K", display = "degC", min = 273.15, max = 423.15)]
            property_temperature: f64,

            $($fields)*
        }

        impl $model {
            fn design(&self) -> $crate::dac::design::Design {
                $crate::dac::design::Design {
                    pipe_radius: self.pipe_radius,
                    pipe_thickness: self.pipe_thickness,
                    pipe_conductivity: self.pipe_conductivity,
                    coil_radius: self.coil_radius,
                    coil_pitch: self.coil_pitch,
                    coil_turns: self.coil_turns,
                    outer_thickness: self.outer_thickness,
                    inner_thickness: self.inner_thickness,
                    bed_density: self.bed_density,
                    sorbent_specific_heat: self.sorbent_specific_heat,
                    grain_conductivity: self.grain_conductivity,
                    void_fraction: self.void_fraction,
                    sorbent_emissivity: self.sorbent_emissivity,
                    gas_conductivity: self.gas_conductivity,
                    chamber_pressure: self.chamber_pressure,
                    chamber_radius: self.chamber_radius,
                    wall_emissivity: self.wall_emissivity,
                    conductivity_factor: self.conductivity_factor,
                    outer_loss_factor: self.outer_loss_factor,
                    inner_loss_factor: self.inner_loss_factor,
                    property_temperature: self.property_temperature,
                }
            }
        }
    };
}
pub(super) use with_design;
