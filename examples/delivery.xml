<instance format="XCSP3" type="CSP">
  <variables>
    <var id="pack"> 8..17 </var>
    <var id="load"> 8..17 </var>
    <var id="drive"> 8..17 </var>
    <var id="unload"> 8..17 </var>
    <var id="lunch"> 8..17 </var>
  </variables>
  <constraints>
    <intension id="packing"> lt(pack,load) </intension>
    <intension id="loading"> le(add(load,2),drive) </intension>
    <intension id="driving"> ge(unload,add(drive,3)) </intension>
    <intension id="deadline"> le(unload,14) </intension>
    <intension id="no_eating_at_the_wheel"> ne(lunch,drive) </intension>
    <intension id="not_before_noon"> lt(11,lunch) </intension>
    <allDifferent id="one_porter"> pack load lunch </allDifferent>
  </constraints>
</instance>
