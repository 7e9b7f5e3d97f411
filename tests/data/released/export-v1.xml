<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="_model" name="The simplest epidemic (SIR)" substanceUnits="item" timeUnits="_day" extentUnits="item">
    <notes>
      <p xmlns="http://www.w3.org/1999/xhtml">From Quarantine Lab. Run it from day 0 to day 160.</p>
    </notes>
    <annotation>
      <lab:scenario xmlns:lab="urn:quarantine-lab:scenario" digest="50c5ef720ab4b98004a78301">{&quot;version&quot;: 1, &quot;model&quot;: &quot;sir&quot;, &quot;parameters&quot;: {&quot;beta&quot;: 0.3, &quot;gamma&quot;: 0.1}, &quot;initial&quot;: {&quot;S&quot;: 990.0, &quot;I&quot;: 10.0, &quot;R&quot;: 0.0}, &quot;days&quot;: 160.0, &quot;interventions&quot;: [{&quot;name&quot;: &quot;A \u0026 \u003cb\u003e \&quot;x\&quot; \u0026amp;&quot;, &quot;parameter&quot;: &quot;beta&quot;, &quot;start&quot;: 5.0, &quot;end&quot;: 30.5, &quot;factor&quot;: 0.5}]}</lab:scenario>
    </annotation>
    <listOfUnitDefinitions>
      <unitDefinition id="_day">
        <listOfUnits>
          <unit kind="second" exponent="1" scale="0" multiplier="86400"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="_per_day">
        <listOfUnits>
          <unit kind="second" exponent="-1" scale="0" multiplier="86400"/>
        </listOfUnits>
      </unitDefinition>
    </listOfUnitDefinitions>
    <listOfCompartments>
      <compartment id="_population" spatialDimensions="3" size="1" units="dimensionless" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="S" name="Susceptible" compartment="_population" initialAmount="990" substanceUnits="item" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="I" name="Infectious" compartment="_population" initialAmount="10" substanceUnits="item" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="R" name="Recovered" compartment="_population" initialAmount="0" substanceUnits="item" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="beta" name="Transmission rate" value="0.3" units="_per_day" constant="false"/>
      <parameter id="gamma" name="Recovery rate" value="0.1" units="_per_day" constant="true"/>
      <parameter id="N" constant="false"/>
    </listOfParameters>
    <listOfRules>
      <assignmentRule variable="N">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <plus/>
            <ci> I </ci>
            <ci> R </ci>
            <ci> S </ci>
          </apply>
        </math>
      </assignmentRule>
    </listOfRules>
    <listOfReactions>
      <reaction id="_flow1" reversible="false">
        <listOfReactants>
          <speciesReference species="S" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="I" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> I </ci>
              <ci> S </ci>
              <ci> beta </ci>
              <apply>
                <power/>
                <ci> N </ci>
                <cn> -1 </cn>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="_flow2" reversible="false">
        <listOfReactants>
          <speciesReference species="I" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="R" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> I </ci>
              <ci> gamma </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
    <listOfEvents>
      <event id="_change1" name="A &amp; &lt;b&gt; &quot;x&quot; &amp;amp;" useValuesFromTriggerTime="true">
        <trigger initialValue="false" persistent="true">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <geq/>
              <csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time"> time </csymbol>
              <cn> 5 </cn>
            </apply>
          </math>
        </trigger>
        <listOfEventAssignments>
          <eventAssignment variable="beta">
            <math xmlns="http://www.w3.org/1998/Math/MathML">
              <cn> 0.15 </cn>
            </math>
          </eventAssignment>
        </listOfEventAssignments>
      </event>
      <event id="_change2" name="A &amp; &lt;b&gt; &quot;x&quot; &amp;amp;" useValuesFromTriggerTime="true">
        <trigger initialValue="false" persistent="true">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <geq/>
              <csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time"> time </csymbol>
              <cn> 30.5 </cn>
            </apply>
          </math>
        </trigger>
        <listOfEventAssignments>
          <eventAssignment variable="beta">
            <math xmlns="http://www.w3.org/1998/Math/MathML">
              <cn> 0.3 </cn>
            </math>
          </eventAssignment>
        </listOfEventAssignments>
      </event>
    </listOfEvents>
  </model>
</sbml>
