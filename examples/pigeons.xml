<instance format="XCSP3" type="CSP">
  <variables>
    <array id="pigeon" size="[9]" note="the hole of each pigeon"> 1..8 </array>
  </variables>
  <constraints>
    <allDifferent id="one_per_hole"> pigeon[] </allDifferent>
  </constraints>
</instance>
