//! What is known of the Modelica Standard Library: its common quantities and its constants.

use std::f64::consts::{E, PI};

use super::syntax::Prefix;

/// Types of `Modelica.Units.SI`, and their unit.
const QUANTITIES: &[(&str, &str)] = &[
    ("Time Duration Period", "s"),
    (
        "Length Position Distance Height Radius Diameter Thickness Breadth PathLength Wavelength",
        "m",
    ),
    ("Area CrossSection", "m2"),
    ("Volume", "m3"),
    ("Angle", "rad"),
    ("AngularVelocity AngularFrequency", "rad/s"),
    ("AngularAcceleration", "rad/s2"),
    ("Velocity", "m/s"),
    ("Acceleration", "m/s2"),
    ("Frequency", "Hz"),
    ("DampingCoefficient DecayConstant", "s-1"),
    ("Mass", "kg"),
    ("Density MassConcentration", "kg/m3"),
    ("SpecificVolume", "m3/kg"),
    ("Momentum", "kg.m/s"),
    ("Impulse", "N.s"),
    ("Inertia MomentOfInertia", "kg.m2"),
    ("Force Weight", "N"),
    ("Torque MomentOfForce", "N.m"),
    ("TranslationalSpringConstant SurfaceTension", "N/m"),
    ("TranslationalDampingConstant", "N.s/m"),
    ("RotationalSpringConstant", "N.m/rad"),
    ("RotationalDampingConstant", "N.m.s/rad"),
    ("ElectricalTorqueConstant", "N.m/A"),
    ("Pressure AbsolutePressure PressureDifference BulkModulus Stress", "Pa"),
    ("DynamicViscosity", "Pa.s"),
    ("KinematicViscosity DiffusionCoefficient ThermalDiffusivity", "m2/s"),
    ("Energy Work Heat InternalEnergy Enthalpy KineticEnergy PotentialEnergy", "J"),
    ("Power HeatFlowRate EnthalpyFlowRate EnergyFlowRate ActivePower", "W"),
    ("MassFlowRate", "kg/s"),
    ("VolumeFlowRate", "m3/s"),
    ("Temperature ThermodynamicTemperature TemperatureDifference", "K"),
    ("TemperatureSlope", "K/s"),
    ("HeatFlux Irradiance", "W/m2"),
    ("ThermalConductivity", "W/(m.K)"),
    ("CoefficientOfHeatTransfer SurfaceCoefficientOfHeatTransfer", "W/(m2.K)"),
    ("ThermalConductance", "W/K"),
    ("ThermalResistance", "K/W"),
    ("HeatCapacity Entropy", "J/K"),
    (
        "SpecificHeatCapacity SpecificHeatCapacityAtConstantPressure SpecificHeatCapacityAtConstantVolume SpecificEntropy",
        "J/(kg.K)",
    ),
    ("SpecificEnergy SpecificEnthalpy SpecificInternalEnergy", "J/kg"),
    ("AmountOfSubstance", "mol"),
    ("MolarMass", "kg/mol"),
    ("MolarFlowRate", "mol/s"),
    ("Concentration MolarDensity", "mol/m3"),
    ("MolarEnergy MolarEnthalpy", "J/mol"),
    ("MolarHeatCapacity", "J/(mol.K)"),
    ("Current ElectricCurrent", "A"),
    ("Voltage ElectricPotential PotentialDifference", "V"),
    ("Charge ElectricCharge", "A.s"),
    ("Resistance Impedance", "Ohm"),
    ("Conductance", "A/V"),
    ("Capacitance", "F"),
    ("Inductance SelfInductance", "H"),
    ("MagneticFlux", "V.s"),
    (
        "Efficiency MassFraction MoleFraction PerUnit DimensionlessRatio Emissivity CoefficientOfFriction ReynoldsNumber",
        "1",
    ),
];

/// Types of `Modelica.Units.NonSI`.
const OTHER_QUANTITIES: &[(&str, &str)] = &[
    ("Temperature_degC", "degC"),
    ("Temperature_degF", "degF"),
    ("Angle_deg", "deg"),
    ("AngularVelocity_rpm", "rpm"),
    ("Velocity_kmh", "km/h"),
    ("Time_minute", "min"),
    ("Time_hour", "h"),
    ("Time_day", "d"),
    ("Volume_litre", "l"),
    ("Energy_kWh", "kWh"),
    ("Pressure_bar", "bar"),
];

const CONSTANTS: &[(&str, f64)] = &[
    ("pi", PI),
    ("e", E),
    ("gamma", 0.577_215_664_901_532_9),
    ("D2R", PI / 180.0),
    ("R2D", 180.0 / PI),
    ("eps", 1e-15),
    ("small", 1e-60),
    ("inf", 1e60),
    ("c", 299_792_458.0),
    ("g_n", 9.80665),
    ("G", 6.6743e-11),
    ("q", 1.602_176_634e-19),
    ("F", 96_485.332_123_310_02),
    ("h", 6.626_070_15e-34),
    ("k", 1.380_649e-23),
    ("R", 8.314_462_618_153_24),
    ("sigma", 5.670_374_419_184_43e-8),
    ("N_A", 6.022_140_76e23),
    ("mu_0", 1.256_637_062_12e-6),
    ("epsilon_0", 8.854_187_812_8e-12),
    ("T_zero", -273.15),
];

/// What a type of the library gives a variable.
#[derive(Clone, Default)]
pub struct Quantity {
    pub unit: Option<&'static str>,
    pub display_unit: Option<&'static str>,
    pub is_relative: bool,
    pub min: Option<f64>,
    pub start: Option<f64>,
    pub nominal: Option<f64>,
}

pub fn quantity(name: &str) -> Option<Quantity> {
    let (package, name) = name.rsplit_once('.')?;
    let table = match package {
        "Modelica.Units.SI" | "Modelica.SIunits" => QUANTITIES,
        "Modelica.Units.NonSI" | "Modelica.SIunits.Conversions.NonSIunits" => OTHER_QUANTITIES,
        _ => return None,
    };
    let (_, unit) = table.iter().find(|(names, _)| names.split(' ').any(|it| it == name))?;
    let plain = Quantity { unit: Some(unit), ..Quantity::default() };
    Some(match name {
        "Temperature" | "ThermodynamicTemperature" => Quantity {
            display_unit: Some("degC"),
            min: Some(0.0),
            start: Some(288.15),
            nominal: Some(300.0),
            ..plain
        },
        "TemperatureDifference" => Quantity { is_relative: true, ..plain },
        "AbsolutePressure" => {
            Quantity { display_unit: Some("bar"), min: Some(0.0), nominal: Some(1e5), ..plain }
        }
        "Pressure" | "PressureDifference" => Quantity { display_unit: Some("bar"), ..plain },
        "Angle" => Quantity { display_unit: Some("deg"), ..plain },
        "Mass" | "Density" | "Capacitance" => Quantity { min: Some(0.0), ..plain },
        _ => plain,
    })
}

/// The block library's connectors are plain inputs and outputs.
pub fn signal(name: &str) -> Option<(&str, Prefix)> {
    let name = name.strip_prefix("Modelica.Blocks.Interfaces.")?;
    let input = name.strip_suffix("Input").map(|ty| (ty, Prefix::Input));
    input.or(name.strip_suffix("Output").map(|ty| (ty, Prefix::Output)))
}

pub fn constant(name: &str) -> Option<f64> {
    let name = name.strip_prefix("Modelica.Constants.")?;
    CONSTANTS.iter().find(|(known, _)| *known == name).map(|(_, value)| *value)
}

#[cfg(test)]
#[test]
fn every_unit_is_one_that_fmuloop_converts() {
    for (names, unit) in QUANTITIES.iter().chain(OTHER_QUANTITIES) {
        assert!(fmuloop_standard::Unit::parse(unit).is_some(), "{names}");
    }
}
