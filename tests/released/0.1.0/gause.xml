<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model name="Gause predator-prey model with infected prey">
    <annotation>
      <model xmlns="urn:nullcline:model:1">1; 1; 1
source: Ibrahim, Yahya, Rahmi and Resmawan (2021), Jambura J. Biomath. 2(1), 20-28, doi 10.34312/jjbm.v2i1.10363
until: 300
[1]
K = 9
alpha = 0.9
beta = 0.1
r = 1
b1 = 0.1
b2 = 0.45
m1 = 0.8
m2 = 0.9
delta = 0.9
[2]
K = 10
alpha = 2.3
beta = 0.2
r = 5
b1 = 0.3
b2 = 0.25
m1 = 0.8
m2 = 0.9
delta = 3.5
[3]
K = 6
alpha = 2
beta = 3.2
r = 1
b1 = 2.65
b2 = 1
m1 = 3
m2 = 3.5
delta = 2.353
[4]
K = 8
alpha = 1
beta = 3
r = 5
b1 = 1
b2 = 2
m1 = 3
m2 = 4
delta = 3
[5]
K = 10
alpha = 0.1
beta = 0.5
r = 1
b1 = 0.4
b2 = 0.4
m1 = 0.74
m2 = 0.45
delta = 0.7</model>
    </annotation>
    <listOfCompartments>
      <compartment id="population" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="x_S" name="susceptible prey" compartment="population" initialAmount="1" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="x_I" name="infected prey" compartment="population" initialAmount="1" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="y" name="predators" compartment="population" initialAmount="0.5" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="K" name="carrying capacity" value="10" constant="true"/>
      <parameter id="alpha" name="death rate of infected prey" value="0.1" constant="true"/>
      <parameter id="beta" name="infection rate" value="0.5" constant="true"/>
      <parameter id="r" name="growth rate of the prey" value="1" constant="true"/>
      <parameter id="b1" name="predators&apos; gain from susceptible prey" value="0.4" constant="true"/>
      <parameter id="b2" name="predators&apos; gain from infected prey" value="0.4" constant="true"/>
      <parameter id="m1" name="predation on susceptible prey" value="0.74" constant="true"/>
      <parameter id="m2" name="predation on infected prey" value="0.45" constant="true"/>
      <parameter id="delta" name="death rate of predators" value="0.7" constant="true"/>
    </listOfParameters>
    <listOfRules>
      <rateRule variable="x_S">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <plus/>
            <apply>
              <times/>
              <ci> r </ci>
              <ci> x_S </ci>
              <apply>
                <plus/>
                <cn> 1 </cn>
                <apply>
                  <divide/>
                  <apply>
                    <times/>
                    <cn> -1 </cn>
                    <apply>
                      <plus/>
                      <ci> x_I </ci>
                      <ci> x_S </ci>
                    </apply>
                  </apply>
                  <ci> K </ci>
                </apply>
              </apply>
            </apply>
            <apply>
              <times/>
              <cn> -1 </cn>
              <ci> beta </ci>
              <ci> x_I </ci>
              <ci> x_S </ci>
            </apply>
            <apply>
              <times/>
              <cn> -1 </cn>
              <ci> m1 </ci>
              <ci> x_S </ci>
              <ci> y </ci>
            </apply>
          </apply>
        </math>
      </rateRule>
      <rateRule variable="x_I">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <plus/>
            <apply>
              <times/>
              <cn> -1 </cn>
              <ci> alpha </ci>
              <ci> x_I </ci>
            </apply>
            <apply>
              <times/>
              <ci> beta </ci>
              <ci> x_I </ci>
              <ci> x_S </ci>
            </apply>
            <apply>
              <times/>
              <cn> -1 </cn>
              <ci> m2 </ci>
              <ci> x_I </ci>
              <ci> y </ci>
            </apply>
          </apply>
        </math>
      </rateRule>
      <rateRule variable="y">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <plus/>
            <apply>
              <times/>
              <cn> -1 </cn>
              <ci> delta </ci>
              <ci> y </ci>
            </apply>
            <apply>
              <times/>
              <ci> b1 </ci>
              <ci> x_S </ci>
              <ci> y </ci>
            </apply>
            <apply>
              <times/>
              <ci> b2 </ci>
              <ci> x_I </ci>
              <ci> y </ci>
            </apply>
          </apply>
        </math>
      </rateRule>
    </listOfRules>
  </model>
</sbml>
