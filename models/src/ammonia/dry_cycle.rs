//! The plant with a dry evaporator: designs I and III of the publication's section 2.4.

use fmuloop_fmu::{Continuous, Model, Result, ensure};

use super::cycle::IDLE_POWER;
use super::dry_flows::{DryDrive, DryFlows};
use super::equipment::Equipment;
use super::properties::{Properties, SATURATION_RANGE, Saturation};

/// A cold store cooled by an ammonia cycle with a dry evaporator, and optionally a receiver and an internal heat exchanger.
///
/// The room, the compression, the condenser and the choke valve are those of `AmmoniaCycle`. The
/// evaporator's liquid wets the share `f` of its area, and the rest superheats the vapour:
///
/// ```text
///  f = min(level/(φ·Ve), 1),   QC = f·UAe·(TC − Te) + nc·(h4 − hv(Te))
/// T4 = TC − (TC − Te)·exp(−(1 − f)·UAe/(nc·cv))
/// T5 = T4 + ε·min(nv·cl/(nc·cv), 1)·(Tr − T4)          the exchanger, between receiver and valve
///            τ · dnc/dt = min(Ws/(h1 − h5), Vd·ρ5) − nc
/// (Mr·cl + Cw) · dTr/dt = nd·(h2 − hl(Tr)),   dMr/dt = nd − nv,   nd = zd·Cd·√((Ph − Pr)/1 bar)
/// ```
///
/// More liquid than `φ·Ve` floods the evaporator, and none reaches the compressor. A receiver that
/// is warmer than the condenser vents vapour back to it. The cycle starts at rest with 10 K of
/// superheat, and stops when a vessel is full or dry, or when a saturation temperature leaves the
/// range from 195.5 to 380 K. After section 2.4 of Jensen and Skogestad, "Optimal operation of an
/// ammonia refrigeration cycle", which gives these designs no equations or numbers.
#[derive(Model)]
#[model(stop = 86400.0, step = 60.0)]
pub struct AmmoniaDryCycle {
    /// Model of ammonia's properties.
    #[parameter]
    properties: Properties,
    /// Isentropic efficiency of the compressor. As in `AmmoniaCycle`.
    #[parameter(start = 1.0, unit = "1", min = 0.3, max = 1.0)]
    isentropic_efficiency: f64,
    /// Conductance of the condenser, UAc. As in `AmmoniaCycle`.
    #[parameter(start = 4558.111, unit = "W/K", min = 1e-3)]
    condenser_conductance: f64,
    /// Conductance of the evaporator, UAe. As in `AmmoniaCycle`.
    #[parameter(start = 4000.0, unit = "W/K", min = 1e-3)]
    evaporator_conductance: f64,
    /// Volume of the condenser. As in `AmmoniaCycle`.
    #[parameter(start = 0.5, unit = "m3", min = 1e-6)]
    condenser_volume: f64,
    /// Volume of the evaporator. As in `AmmoniaCycle`.
    #[parameter(start = 0.6, unit = "m3", min = 1e-6)]
    evaporator_volume: f64,
    /// Flow through the open valve at a pressure drop of 1 bar, Cv. As in `AmmoniaCycle`.
    #[parameter(start = 0.5928551, unit = "mol/s", min = 0.0)]
    valve_capacity: f64,
    /// Share of liquid in the volume of the evaporator's boiling zone, φ. Chosen.
    #[parameter(start = 0.1, unit = "1", min = 0.01, max = 0.9)]
    boiling_zone_filling: f64,
    /// Largest volume of suction gas that the compressor takes in, Vd. Chosen.
    #[parameter(start = 0.025, unit = "m3/s", min = 1e-6, max = 1e3)]
    compressor_displacement: f64,
    /// Volume of the receiver between the condenser and the choke valve. Zero leaves it out.
    #[parameter(unit = "m3", min = 0.0)]
    receiver_volume: f64,
    /// Flow through the open valve before the receiver at a pressure drop of 1 bar, Cd. Chosen.
    #[parameter(start = 3.0, unit = "mol/s", min = 0.0)]
    drain_capacity: f64,
    /// Effectiveness of the internal heat exchanger, ε, which needs a receiver. Zero leaves it out.
    #[parameter(unit = "1", min = 0.0, max = 1.0)]
    exchanger_effectiveness: f64,
    /// Ammonia in the whole cycle. The start value takes the least power at 10 K of superheat.
    #[parameter(start = 10916.716, unit = "mol", min = 0.0)]
    charge: f64,
    /// Heat capacity of the room and its goods, Cr. Chosen.
    #[parameter(start = 2e6, unit = "J/K", min = 1.0)]
    room_heat_capacity: f64,
    /// Heat capacity of the metal of each vessel, Cw. Chosen.
    #[parameter(start = 1e5, unit = "J/K", min = 1.0)]
    wall_heat_capacity: f64,
    /// Lag of the compressor and of the valves behind their inputs. Chosen.
    #[parameter(start = 20.0, unit = "s", min = 1e-3)]
    actuator_time_constant: f64,
    /// Volume of liquid in the evaporator at the start.
    #[parameter(start = 0.0293279, unit = "m3", min = 0.0)]
    initial_evaporator_level: f64,
    /// Share of liquid in the receiver's volume at the start. The condenser gets the charge that is left.
    #[parameter(start = 0.5, unit = "1", min = 0.01, max = 0.99)]
    initial_receiver_filling: f64,

    /// Power asked of the compressor, Ws.
    #[input(start = 4374.933, unit = "W", min = 0.0)]
    compressor_power: f64,
    /// Opening asked of the choke valve.
    #[input(start = 0.6052827, unit = "1", min = 0.0, max = 1.0)]
    valve_opening: f64,
    /// Opening asked of the valve before the receiver.
    #[input(start = 0.2958498, unit = "1", min = 0.0, max = 1.0)]
    drain_opening: f64,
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
    #[output(state, start = 253.15, unit = "K", display = "degC", min = 1.0)]
    evaporating_temperature: f64,
    /// Saturation temperature in the condenser, Ts.
    #[output(state, start = 298.1391034, unit = "K", display = "degC", min = 1.0)]
    condensing_temperature: f64,
    /// Ammonia in the evaporator, Me.
    #[output(state, calculated, unit = "mol", nominal = 1e3)]
    evaporator_charge: f64,
    /// Ammonia in the condenser, Mc.
    #[output(state, calculated, unit = "mol", nominal = 1e3)]
    condenser_charge: f64,
    /// Flow through the compressor, nc.
    #[output(state, start = 1.0227472, unit = "mol/s")]
    compressor_flow: f64,
    /// Opening that the choke valve has, z.
    #[output(state, start = 0.6052827, unit = "1")]
    valve_position: f64,
    /// Opening that the valve before the receiver has, zd.
    #[output(state, start = 0.2958498, unit = "1")]
    drain_position: f64,
    /// Saturation temperature in the receiver, Tr. Without one it keeps its start value.
    #[output(state, start = 293.605522, unit = "K", display = "degC", min = 1.0)]
    receiver_temperature: f64,
    /// Ammonia in the receiver, Mr.
    #[output(state, calculated, unit = "mol", nominal = 1e3)]
    receiver_charge: f64,

    /// Power that the compressor delivers.
    #[output(unit = "W", feedthrough())]
    shaft_power: f64,
    /// Coefficient of performance for cooling, (h4 − h3)/(h1 − h5). Zero at a standstill.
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
    /// Volume of liquid in the receiver.
    #[output(unit = "m3", feedthrough())]
    receiver_level: f64,
    /// Superheat out of the evaporator, T4 − Te.
    #[output(unit = "K", relative, feedthrough())]
    superheat: f64,
    /// Temperature into the compressor, T5.
    #[output(unit = "K", display = "degC", feedthrough())]
    suction_temperature: f64,
    /// Sub-cooling out of the condenser, Ts − T2.
    #[output(unit = "K", relative, feedthrough(ambient_temperature))]
    subcooling: f64,
    /// Share of the flow that leaves the condenser as vapour.
    #[output(unit = "1", feedthrough(ambient_temperature))]
    outlet_vapour_fraction: f64,
    /// Temperature out of the compressor, T1.
    #[output(unit = "K", display = "degC", feedthrough())]
    discharge_temperature: f64,
    /// Flow through the choke valve, nv.
    #[output(unit = "mol/s", feedthrough())]
    valve_flow: f64,
    /// Heat that the liquid gives to the suction gas.
    #[output(unit = "W", feedthrough())]
    exchanged_heat: f64,
    /// Heat taken from the room, QC.
    #[output(unit = "W", feedthrough())]
    cooling_power: f64,
    /// Heat given to the outdoor air, QH.
    #[output(unit = "W", feedthrough(ambient_temperature))]
    rejected_heat: f64,
}

/// The vessels, in the order of [`AmmoniaDryCycle::margins`].
const VESSELS: [(&str, &str); 3] = [
    ("evaporator", "evaporating_temperature"),
    ("condenser", "condensing_temperature"),
    ("receiver", "receiver_temperature"),
];

impl AmmoniaDryCycle {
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
    fn drive(&self) -> DryDrive {
        let evaporator = self.properties.saturation(self.evaporating_temperature);
        let condenser = self.properties.saturation(self.condensing_temperature);
        let low = evaporator.level(self.evaporator_volume, self.evaporator_charge);
        let high = condenser.level(self.condenser_volume, self.condenser_charge);
        let all_wet = self.boiling_zone_filling * self.evaporator_volume;
        DryDrive {
            evaporator,
            condenser,
            receiver: (self.receiver_volume > 0.0)
                .then(|| self.properties.saturation(self.receiver_temperature)),
            filling: (high / self.condenser_volume).clamp(0.0, 1.0),
            boiling_share: (low / all_wet).clamp(0.0, 1.0),
            compressor_flow: self.compressor_flow.max(0.0),
            opening: self.valve_position.max(0.0),
            drain_capacity: self.drain_position.max(0.0) * self.drain_capacity,
            effectiveness: self.exchanger_effectiveness,
            ambient: self.ambient_temperature,
            room: self.room_temperature,
        }
    }

    /// For each vessel, how far it is from dry, from full, from freezing and from too hot.
    fn margins(&self) -> [[f64; 4]; VESSELS.len()] {
        let (coldest, hottest) = SATURATION_RANGE.into_inner();
        [
            (self.evaporating_temperature, self.evaporator_volume, self.evaporator_charge),
            (self.condensing_temperature, self.condenser_volume, self.condenser_charge),
            (self.receiver_temperature, self.receiver_volume, self.receiver_charge),
        ]
        .map(|(temperature, volume, charge)| {
            if volume == 0.0 {
                return [1.0; 4];
            }
            let level = self.properties.saturation(temperature).level(volume, charge);
            [level, volume - level, temperature - coldest, hottest - temperature]
        })
    }

    /// The rate of a vessel's saturation temperature under this much heat.
    fn warming(&self, vessel: &Saturation, charge: f64, heat: f64) -> f64 {
        heat / (charge.max(0.0) * vessel.liquid.heat_capacity + self.wall_heat_capacity)
    }
}

impl Continuous for AmmoniaDryCycle {
    const INDICATORS: usize = 4 * VESSELS.len();

    fn configure(&mut self) -> Result {
        ensure!(
            self.exchanger_effectiveness == 0.0 || self.receiver_volume > 0.0,
            "exchanger_effectiveness ({}) needs a receiver_volume, since the exchanger cools the receiver's liquid",
            self.exchanger_effectiveness
        );
        Ok(())
    }

    fn initialize(&mut self, _time: f64) -> Result {
        let (level, volume) = (self.initial_evaporator_level, self.evaporator_volume);
        ensure!(
            0.0 < level && level < volume,
            "initial_evaporator_level ({level} m3) must lie between a dry and a full evaporator_volume ({volume} m3)"
        );
        let DryDrive { evaporator, condenser, receiver, .. } = self.drive();
        self.evaporator_charge = evaporator.charge(volume, level);
        let stored = self.initial_receiver_filling * self.receiver_volume;
        self.receiver_charge = receiver.map_or(0.0, |it| it.charge(self.receiver_volume, stored));
        let elsewhere = self.evaporator_charge + self.receiver_charge;
        self.condenser_charge = self.charge - elsewhere;
        let [dry, full] = [0.0, self.condenser_volume]
            .map(|level| elsewhere + condenser.charge(self.condenser_volume, level));
        ensure!(
            dry < self.charge && self.charge < full,
            "charge ({} mol) must lie between {dry:.0} mol, where the condenser is dry, and {full:.0} mol, where it is full",
            self.charge
        );
        Ok(())
    }

    fn derivatives(&self, _time: f64, rates: &mut [f64]) {
        let drive = self.drive();
        let flows = self.equipment().dry_flows(&drive);
        let DryDrive { evaporator, condenser, compressor_flow: flow, .. } = drive;
        let DryFlows { condenser: ref high, vented, valve, .. } = flows;

        let leak = self.heat_loss_coefficient * (self.ambient_temperature - self.room_temperature);
        let into_evaporator = flows.boiling_heat
            + valve * (flows.feed_enthalpy - evaporator.liquid.enthalpy)
            - flow * evaporator.latent_heat();
        let mut into_condenser = flow * (high.discharge.enthalpy - condenser.liquid.enthalpy)
            - high.valve * (high.outlet_enthalpy - condenser.liquid.enthalpy)
            - high.rejected_heat;
        let mut receiver_warming = 0.0;
        if let Some(receiver) = &drive.receiver {
            into_condenser += vented * (receiver.vapour.enthalpy - condenser.liquid.enthalpy);
            let heat = high.valve * (high.outlet_enthalpy - receiver.liquid.enthalpy)
                - vented * receiver.latent_heat();
            receiver_warming = self.warming(receiver, self.receiver_charge, heat);
        }
        let wanted_flow = (self.compressor_power / flows.work_per_mole())
            .min(self.compressor_displacement * flows.suction.density);
        rates.copy_from_slice(&[
            (leak - flows.boiling_heat - flows.superheating_heat) / self.room_heat_capacity,
            self.warming(&evaporator, self.evaporator_charge, into_evaporator),
            self.warming(&condenser, self.condenser_charge, into_condenser),
            valve - flow,
            flow + vented - high.valve,
            (wanted_flow - self.compressor_flow) / self.actuator_time_constant,
            (self.valve_opening - self.valve_position) / self.actuator_time_constant,
            (self.drain_opening - self.drain_position) / self.actuator_time_constant,
            receiver_warming,
            high.valve - vented - valve,
        ]);
    }

    fn outputs(&mut self, _time: f64) {
        let drive = self.drive();
        let flows = self.equipment().dry_flows(&drive);
        let DryDrive { evaporator, condenser, receiver, .. } = drive;
        self.shaft_power = drive.compressor_flow * flows.work_per_mole();
        self.cooling_power = flows.boiling_heat + flows.superheating_heat;
        self.rejected_heat = flows.condenser.rejected_heat;
        self.exchanged_heat = flows.exchanged_heat;
        let cooling_per_mole = (flows.superheated.enthalpy - flows.feed_enthalpy).max(0.0);
        self.cop = drive.compressor_flow * cooling_per_mole / self.shaft_power.max(IDLE_POWER);
        self.high_pressure = condenser.pressure;
        self.low_pressure = evaporator.pressure;
        self.condenser_level = condenser.level(self.condenser_volume, self.condenser_charge);
        self.evaporator_level = evaporator.level(self.evaporator_volume, self.evaporator_charge);
        self.receiver_level =
            receiver.map_or(0.0, |it| it.level(self.receiver_volume, self.receiver_charge));
        self.superheat = flows.superheated.temperature - evaporator.temperature;
        self.suction_temperature = flows.suction.temperature;
        self.subcooling = condenser.temperature - flows.condenser.outlet_temperature;
        self.outlet_vapour_fraction = flows.condenser.outlet_vapour_fraction;
        self.discharge_temperature = flows.condenser.discharge.temperature;
        self.valve_flow = flows.valve;
    }

    fn indicators(&self, _time: f64, values: &mut [f64]) {
        values.copy_from_slice(self.margins().as_flattened());
    }

    fn observe(&mut self, time: f64) -> Result {
        for ((vessel, temperature), [liquid, vapour, cold, hot]) in
            VESSELS.into_iter().zip(self.margins())
        {
            ensure!(cold > 0.0, "{temperature} is down to the triple point at t = {time:.0} s");
            ensure!(hot > 0.0, "{temperature} is too near the critical point at t = {time:.0} s");
            ensure!(
                liquid > 0.0,
                "the {vessel} is dry: {vessel}_charge leaves no liquid at t = {time:.0} s"
            );
            ensure!(
                vapour > 0.0,
                "the {vessel} is full: {vessel}_charge leaves no vapour at t = {time:.0} s"
            );
        }
        Ok(())
    }
}
