//! The plant.

use fmuloop_fmu::{Continuous, Model, Result, ensure};

use super::equipment::Equipment;
use super::flows::Drive;
use super::properties::{Properties, SATURATION_RANGE};

/// Below this power, in W, the compressor counts as stopping and the COP fades to zero.
pub(super) const IDLE_POWER: f64 = 1.0;

/// A cold store cooled by an ammonia cycle with a flooded evaporator and a three-zone condenser.
///
/// ```text
///            Cr · dTC/dt = UA·(TH − TC) − UAe·(TC − Te)
/// (Me·cl + Cw) · dTe/dt = UAe·(TC − Te) + nv·(h2 − hl(Te)) − nc·(h4 − hl(Te))
/// (Mc·cl + Cw) · dTs/dt = nc·(h1 − hl(Ts)) − nv·(h2 − hl(Ts)) − QH
///       dMc/dt = −dMe/dt = nc − nv,   nc = Ws/(h1 − h4),   nv = z·Cv·√((Ph − Pl)/1 bar)
/// ```
///
/// Its steady state is the cycle of Jensen and Skogestad, "Optimal operation of an ammonia
/// refrigeration cycle", and it starts at the optimum of their appendix A.3. It stops when a vessel
/// is full or dry, or when a saturation temperature leaves the range from 195.5 to 380 K.
#[derive(Model)]
#[model(stop = 86400.0, step = 60.0)]
pub struct AmmoniaCycle {
    /// Model of ammonia's properties.
    #[parameter]
    properties: Properties,
    /// Isentropic efficiency of the compressor. Fitted.
    #[parameter(start = 1.0, unit = "1", min = 0.3, max = 1.0)]
    isentropic_efficiency: f64,
    /// Conductance of the condenser, UAc. From the design with a pinch of 5 K.
    #[parameter(start = 4558.111, unit = "W/K", min = 1e-3)]
    condenser_conductance: f64,
    /// Conductance of the evaporator, UAe. From the design with a pinch of 5 K.
    #[parameter(start = 4000.0, unit = "W/K", min = 1e-3)]
    evaporator_conductance: f64,
    /// Volume of the condenser. Fitted.
    #[parameter(start = 0.5, unit = "m3", min = 1e-6)]
    condenser_volume: f64,
    /// Volume of the evaporator. Chosen.
    #[parameter(start = 0.6, unit = "m3", min = 1e-6)]
    evaporator_volume: f64,
    /// Flow through the open valve at a pressure drop of 1 bar, Cv. Fitted.
    #[parameter(start = 0.5928551, unit = "mol/s", min = 0.0)]
    valve_capacity: f64,
    /// Ammonia in the whole cycle. Chosen to fill half the evaporator.
    #[parameter(start = 21201.44, unit = "mol", min = 0.0)]
    charge: f64,
    /// Heat capacity of the room and its goods, Cr. Chosen.
    #[parameter(start = 2e6, unit = "J/K", min = 1.0)]
    room_heat_capacity: f64,
    /// Heat capacity of the metal of each heat exchanger, Cw. Chosen.
    #[parameter(start = 1e5, unit = "J/K", min = 1.0)]
    wall_heat_capacity: f64,
    /// Lag of the compressor and of the valve behind their inputs. Chosen.
    #[parameter(start = 20.0, unit = "s", min = 1e-3)]
    actuator_time_constant: f64,
    /// Volume of liquid in the condenser at the start.
    #[parameter(start = 0.2545964, unit = "m3", min = 0.0)]
    initial_condenser_level: f64,

    /// Power asked of the compressor.
    #[input(start = 3696.934, unit = "W", min = 0.0)]
    compressor_power: f64,
    /// Opening asked of the choke valve.
    #[input(start = 0.63, unit = "1", min = 0.0, max = 1.0)]
    valve_opening: f64,
    /// Temperature of the outdoor air, TH.
    #[input(start = 293.15, unit = "K", display = "degC", min = 200.0, max = 350.0)]
    ambient_temperature: f64,
    /// Conductance of the room's walls, UA.
    #[input(start = 666.6667, unit = "W/K", min = 0.0)]
    heat_loss_coefficient: f64,

    /// Temperature of the room, TC.
    #[output(state, start = 263.15, unit = "K", display = "degC", min = 1.0)]
    room_temperature: f64,
    /// Saturation temperature in the evaporator, Te.
    #[output(state, start = 258.15, unit = "K", display = "degC", min = 1.0)]
    evaporating_temperature: f64,
    /// Saturation temperature in the condenser, Ts.
    #[output(state, start = 298.17061, unit = "K", display = "degC", min = 1.0)]
    condensing_temperature: f64,
    /// Ammonia in the evaporator, Me.
    #[output(state, calculated, unit = "mol", nominal = 1e3)]
    evaporator_charge: f64,
    /// Ammonia in the condenser, Mc.
    #[output(state, calculated, unit = "mol", nominal = 1e3)]
    condenser_charge: f64,
    /// Power that the compressor delivers, Ws.
    #[output(state, start = 3696.934, unit = "W", nominal = 1e3)]
    shaft_power: f64,
    /// Opening that the valve has, z.
    #[output(state, start = 0.63, unit = "1")]
    valve_position: f64,

    /// Coefficient of performance for cooling, (h4 − h2)/(h1 − h4). Zero at a standstill.
    #[output(unit = "1", feedthrough(ambient_temperature))]
    cop: f64,
    /// Pressure in the condenser, Ph.
    #[output(unit = "Pa", display = "bar", feedthrough())]
    high_pressure: f64,
    /// Pressure in the evaporator, Pl.
    #[output(unit = "Pa", display = "bar", feedthrough())]
    low_pressure: f64,
    /// Volume of liquid in the condenser.
    #[output(unit = "m3", feedthrough())]
    condenser_level: f64,
    /// Volume of liquid in the evaporator.
    #[output(unit = "m3", feedthrough())]
    evaporator_level: f64,
    /// Temperature out of the condenser, T2.
    #[output(unit = "K", display = "degC", feedthrough(ambient_temperature))]
    outlet_temperature: f64,
    /// Sub-cooling out of the condenser, Ts − T2.
    #[output(unit = "K", relative, feedthrough(ambient_temperature))]
    subcooling: f64,
    /// Temperature difference at the condenser's exit, T2 − TH.
    #[output(unit = "K", relative, feedthrough(ambient_temperature))]
    exit_temperature_difference: f64,
    /// Share of the flow that leaves the condenser as vapour.
    #[output(unit = "1", feedthrough(ambient_temperature))]
    outlet_vapour_fraction: f64,
    /// Temperature out of the compressor, T1.
    #[output(unit = "K", display = "degC", feedthrough())]
    discharge_temperature: f64,
    /// Flow through the compressor, nc.
    #[output(unit = "mol/s", feedthrough())]
    compressor_flow: f64,
    /// Flow through the valve, nv.
    #[output(unit = "mol/s", feedthrough())]
    valve_flow: f64,
    /// Heat taken from the room, QC.
    #[output(unit = "W", feedthrough())]
    cooling_power: f64,
    /// Heat given to the outdoor air, QH.
    #[output(unit = "W", feedthrough(ambient_temperature))]
    rejected_heat: f64,
}

impl AmmoniaCycle {
    fn equipment(&self) -> Equipment {
        Equipment {
            properties: self.properties,
            isentropic_efficiency: self.isentropic_efficiency,
            condenser_conductance: self.condenser_conductance,
            evaporator_conductance: self.evaporator_conductance,
            condenser_volume: self.condenser_volume,
            evaporator_volume: self.evaporator_volume,
            valve_capacity: self.valve_capacity,
            charge: self.charge,
        }
    }

    /// The states, brought within bounds: a solver's trial points may lie beyond them.
    #[inline(always)]
    fn drive(&self) -> Drive {
        let condenser = self.properties.saturation(self.condensing_temperature);
        let level = condenser.level(self.condenser_volume, self.condenser_charge);
        Drive {
            evaporator: self.properties.saturation(self.evaporating_temperature),
            condenser,
            filling: (level / self.condenser_volume).clamp(0.0, 1.0),
            power: self.shaft_power.max(0.0),
            opening: self.valve_position.max(0.0),
            ambient: self.ambient_temperature,
        }
    }

    fn heat_from_room(&self) -> f64 {
        self.evaporator_conductance * (self.room_temperature - self.evaporating_temperature)
    }

    /// How far the states are from each end of the model's range, and what it means to be there.
    fn margins(&self) -> [(f64, &'static str); Self::INDICATORS] {
        let Drive { evaporator, condenser, .. } = self.drive();
        let low = evaporator.level(self.evaporator_volume, self.evaporator_charge);
        let high = condenser.level(self.condenser_volume, self.condenser_charge);
        let (evaporating, condensing) = (self.evaporating_temperature, self.condensing_temperature);
        let (coldest, hottest) = SATURATION_RANGE.into_inner();
        [
            (evaporating - coldest, "evaporating_temperature is down to the triple point"),
            (condensing - coldest, "condensing_temperature is down to the triple point"),
            (hottest - evaporating, "evaporating_temperature is too near the critical point"),
            (hottest - condensing, "condensing_temperature is too near the critical point"),
            (high, "the condenser is dry: condenser_charge leaves no liquid"),
            (
                self.condenser_volume - high,
                "the condenser is full: condenser_charge leaves no vapour",
            ),
            (low, "the evaporator is dry: evaporator_charge leaves no liquid"),
            (
                self.evaporator_volume - low,
                "the evaporator is full: evaporator_charge leaves no vapour",
            ),
        ]
    }
}

impl Continuous for AmmoniaCycle {
    const INDICATORS: usize = 8;

    fn initialize(&mut self, _time: f64) -> Result {
        let (level, volume) = (self.initial_condenser_level, self.condenser_volume);
        ensure!(
            0.0 < level && level < volume,
            "initial_condenser_level ({level} m3) must lie between a dry and a full condenser_volume ({volume} m3)"
        );
        let Drive { evaporator, condenser, .. } = self.drive();
        self.condenser_charge = condenser.charge(volume, level);
        self.evaporator_charge = self.charge - self.condenser_charge;
        let [dry, full] = [0.0, self.evaporator_volume]
            .map(|level| self.condenser_charge + evaporator.charge(self.evaporator_volume, level));
        ensure!(
            dry < self.charge && self.charge < full,
            "charge ({} mol) must lie between {dry:.0} mol, where the evaporator is dry, and {full:.0} mol, where it is full",
            self.charge
        );
        Ok(())
    }

    fn derivatives(&self, _time: f64, rates: &mut [f64]) {
        let drive = self.drive();
        let flows = self.equipment().flows(&drive);
        let (low, high) = (drive.evaporator.liquid, drive.condenser.liquid);
        let leak = self.heat_loss_coefficient * (self.ambient_temperature - self.room_temperature);
        let into_evaporator = self.heat_from_room()
            + flows.valve * (flows.outlet_enthalpy - low.enthalpy)
            - flows.compressor * drive.evaporator.latent_heat();
        let into_condenser = flows.compressor * (flows.discharge.enthalpy - high.enthalpy)
            - flows.valve * (flows.outlet_enthalpy - high.enthalpy)
            - flows.rejected_heat;
        let capacity = |charge: f64, molar: f64| charge.max(0.0) * molar + self.wall_heat_capacity;
        rates.copy_from_slice(&[
            (leak - self.heat_from_room()) / self.room_heat_capacity,
            into_evaporator / capacity(self.evaporator_charge, low.heat_capacity),
            into_condenser / capacity(self.condenser_charge, high.heat_capacity),
            flows.valve - flows.compressor,
            flows.compressor - flows.valve,
            (self.compressor_power - self.shaft_power) / self.actuator_time_constant,
            (self.valve_opening - self.valve_position) / self.actuator_time_constant,
        ]);
    }

    fn outputs(&mut self, _time: f64) {
        let drive = self.drive();
        let flows = self.equipment().flows(&drive);
        let Drive { evaporator, condenser, .. } = drive;
        let cooling_per_mole = (evaporator.vapour.enthalpy - flows.outlet_enthalpy).max(0.0);
        self.cop = flows.compressor * cooling_per_mole / drive.power.max(IDLE_POWER);
        self.high_pressure = condenser.pressure;
        self.low_pressure = evaporator.pressure;
        self.condenser_level = condenser.level(self.condenser_volume, self.condenser_charge);
        self.evaporator_level = evaporator.level(self.evaporator_volume, self.evaporator_charge);
        self.outlet_temperature = flows.outlet_temperature;
        self.subcooling = condenser.temperature - flows.outlet_temperature;
        self.exit_temperature_difference = flows.outlet_temperature - self.ambient_temperature;
        self.outlet_vapour_fraction = flows.outlet_vapour_fraction;
        self.discharge_temperature = flows.discharge.temperature;
        self.compressor_flow = flows.compressor;
        self.valve_flow = flows.valve;
        self.cooling_power = self.heat_from_room();
        self.rejected_heat = flows.rejected_heat;
    }

    fn indicators(&self, _time: f64, values: &mut [f64]) {
        values.copy_from_slice(&self.margins().map(|(margin, _)| margin));
    }

    fn observe(&mut self, time: f64) -> Result {
        for (margin, meaning) in self.margins() {
            ensure!(margin > 0.0, "{meaning} at t = {time:.0} s");
        }
        Ok(())
    }
}
