<instance format="XCSP3" type="CSP">
  <variables>
    <var id="algebra"> 9..13 </var>
    <var id="biology"> 9..13 </var>
    <var id="chemistry"> 9..13 </var>
    <var id="drama"> 9..13 </var>
    <var id="english"> 9..13 </var>
  </variables>
  <constraints>
    <allDifferent id="one_lab" note="both need the laboratory"> biology chemistry </allDifferent>
    <intension id="lab_closes" note="no biology after 11"> le(biology,11) </intension>
    <intension id="english_first"> lt(english,drama) </intension>
    <intension id="maths_before_chemistry"> lt(algebra,chemistry) </intension>
    <intension id="write_up" note="biology follows chemistry"> ge(biology,chemistry) </intension>
    <allDifferent id="one_hall"> algebra drama english </allDifferent>
    <intension id="late_bus" note="the algebra teacher arrives at 10"> ge(algebra,10) </intension>
  </constraints>
</instance>
