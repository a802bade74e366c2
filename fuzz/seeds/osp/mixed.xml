<OspSystemStructure version="0.1">
  <StartTime>1</StartTime><EndTime>2</EndTime><BaseStepSize>0.01</BaseStepSize><Algorithm>fixedStep</Algorithm>
  <Simulators>
    <Simulator name="a" source="Integrator.fmu" stepSize="0.025"/>
    <Simulator name="b" source="Integrator.fmu"/>
    <Simulator name="mass" source="mass.fmu">
      <InitialValues><InitialValue variable="held"><Boolean value="true"/></InitialValue></InitialValues>
    </Simulator>
    <Simulator name="lags" source="lags.fmu">
      <InitialValues><InitialValue variable="n"><Integer value="2"/></InitialValue></InitialValues>
    </Simulator>
  </Simulators>
  <Functions>
    <LinearTransformation name="line" factor="3" offset="1"/>
    <VectorSum name="sum" inputCount="1" numericType="Real" dimension="2"/>
  </Functions>
  <Connections>
    <VariableGroupConnection><VariableGroup simulator="a" name="forward"/><VariableGroup simulator="b" name="reverse"/></VariableGroupConnection>
    <SignalConnection><Variable simulator="a" name="y"/><Signal function="line" name="in"/></SignalConnection>
    <SignalConnection><Variable simulator="mass" name="force"/><Signal function="line" name="out"/></SignalConnection>
    <SignalConnection><Variable simulator="lags" name="x"/><Signal function="sum" name="in[0]"/></SignalConnection>
    <SignalConnection><Variable simulator="lags" name="u"/><Signal function="sum" name="out"/></SignalConnection>
  </Connections>
</OspSystemStructure>
