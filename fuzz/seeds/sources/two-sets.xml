<fmiBuildDescription fmiVersion="3.0">
  <BuildConfiguration modelIdentifier="lags" platform="x86_64-linux">
    <SourceFileSet language="C99">
      <SourceFile name="a.c"/>
      <PreprocessorDefinition name="FAST" value="1" optional="false"/>
      <IncludeDirectory name="lib"/>
    </SourceFileSet>
    <SourceFileSet><SourceFile name="lib\b.cpp"/><SourceFile name="b.h"/></SourceFileSet>
    <Library name="z" external="true"/>
  </BuildConfiguration>
  <BuildConfiguration modelIdentifier="other"><SourceFileSet><SourceFile name="./lib/../a.c"/></SourceFileSet></BuildConfiguration>
</fmiBuildDescription>
