<instance format="XCSP3" type="COP">
  <variables>
    <array id="take" size="[10]"> 0 1 </array>
  </variables>
  <constraints>
    <sum id="weight">
      <list> take[] </list>
      <coeffs> 12 7 11 8 9 6 14 5 10 13 </coeffs>
      <condition> (le,40) </condition>
    </sum>
    <intension id="stove_needs_fuel"> le(take[2],take[7]) </intension>
  </constraints>
  <objectives>
    <maximize type="sum">
      <list> take[] </list>
      <coeffs> 24 13 23 15 16 11 27 8 21 22 </coeffs>
    </maximize>
  </objectives>
</instance>
