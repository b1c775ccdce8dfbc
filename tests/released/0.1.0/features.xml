<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model name="Vaccination in a town">
    <annotation>
      <model xmlns="urn:nullcline:model:1">alpha; alpha
source: No paper.
time unit: day
until: 40
assume: beta &lt; 1
[mild]
beta = 0.001</model>
    </annotation>
    <listOfCompartments>
      <compartment id="population" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="S" name="susceptible" compartment="population" initialAmount="90" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="I" name="infected" compartment="population" initialAmount="3" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="alpha" value="0.9" constant="true"/>
      <parameter id="Lambda" value="2" constant="true"/>
      <parameter id="beta" value="0.01" constant="true"/>
      <parameter id="gamma" constant="true"/>
      <parameter id="mu" value="0.02" constant="true"/>
      <parameter id="a" name="saturation" value="0.05" constant="true"/>
      <parameter id="f" name="incidence" constant="false"/>
    </listOfParameters>
    <listOfInitialAssignments>
      <initialAssignment symbol="gamma">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <cn> 1 </cn>
            <cn> 7 </cn>
          </apply>
        </math>
      </initialAssignment>
    </listOfInitialAssignments>
    <listOfRules>
      <rateRule variable="S">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <plus/>
            <ci> Lambda </ci>
            <apply>
              <times/>
              <cn> -1 </cn>
              <ci> f </ci>
            </apply>
            <apply>
              <times/>
              <cn> -1 </cn>
              <ci> S </ci>
              <ci> mu </ci>
            </apply>
          </apply>
        </math>
      </rateRule>
      <rateRule variable="I">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <plus/>
            <ci> f </ci>
            <apply>
              <times/>
              <cn> -1 </cn>
              <ci> I </ci>
              <apply>
                <plus/>
                <ci> gamma </ci>
                <ci> mu </ci>
              </apply>
            </apply>
          </apply>
        </math>
      </rateRule>
      <assignmentRule variable="f">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <apply>
              <times/>
              <ci> I </ci>
              <ci> S </ci>
              <ci> beta </ci>
            </apply>
            <apply>
              <plus/>
              <cn> 1 </cn>
              <apply>
                <times/>
                <ci> I </ci>
                <ci> a </ci>
              </apply>
            </apply>
          </apply>
        </math>
      </assignmentRule>
    </listOfRules>
    <listOfEvents>
      <event useValuesFromTriggerTime="true">
        <trigger initialValue="false" persistent="true">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <geq/>
              <csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time"> t </csymbol>
              <cn> 10 </cn>
            </apply>
          </math>
        </trigger>
        <listOfEventAssignments>
          <eventAssignment variable="S">
            <math xmlns="http://www.w3.org/1998/Math/MathML">
              <apply>
                <times/>
                <cn> 0.5 </cn>
                <ci> S </ci>
              </apply>
            </math>
          </eventAssignment>
        </listOfEventAssignments>
      </event>
    </listOfEvents>
  </model>
</sbml>
