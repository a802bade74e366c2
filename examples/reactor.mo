model Reactor "A stirred tank with an exothermic reaction, which ignites if it is cooled too little."
  import Modelica.Units.SI;
  parameter SI.Time residence_time = 60;
  parameter SI.Concentration feed = 1000;
  parameter SI.Temperature feed_temperature = 350;
  parameter Real rate_factor(unit = "1/s") = 1.2e9;
  parameter Real activation(unit = "K") = 8750 "Activation energy over the gas constant";
  parameter SI.MolarEnthalpy reaction_heat = 5e4;
  parameter Real heat_capacity(unit = "J/(m3.K)") = 239e3;
  parameter Real cooling(unit = "W/(m3.K)") = 8333.3;

  input SI.Temperature coolant(start = 305);
  output SI.Concentration c(start = 877, fixed = true);
  output SI.Temperature T(start = 324.5, fixed = true);
  Real rate(unit = "mol/(m3.s)");
equation
  rate = rate_factor*exp(-activation/T)*c;
  der(c) = (feed - c)/residence_time - rate;
  heat_capacity*der(T) = heat_capacity*(feed_temperature - T)/residence_time
    + reaction_heat*rate + cooling*(coolant - T);
  annotation(experiment(StopTime = 600, Interval = 1));
end Reactor;
