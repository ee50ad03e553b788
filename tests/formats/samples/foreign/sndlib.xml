<?xml version="1.0" encoding="UTF-8"?>
<!-- The invented network of sndlib.txt, in SNDlib's XML format. -->
<network xmlns="http://sndlib.zib.de/network" version="1.0">
 <meta><unit>MBITPERSEC</unit></meta>
 <networkStructure>
  <nodes coordinatesType="geographical">
   <node id="Umeå"><coordinates><x>20.26</x><y>63.83</y></coordinates></node>
   <node id="Lund"><coordinates><x>13.19</x><y>55.70</y></coordinates></node>
   <node id="Visby"/>
  </nodes>
  <links>
   <link id="L1">
    <source>Umeå</source>
    <target>Lund</target>
    <preInstalledModule><capacity>625.0</capacity><cost>0.0</cost></preInstalledModule>
    <additionalModules><addModule><capacity>2500.0</capacity><cost>9.0</cost></addModule></additionalModules>
   </link>
   <link id="L2">
    <source>Lund</source>
    <target>Visby</target>
    <additionalModules>
     <addModule><capacity>155.0</capacity><cost>2.0</cost></addModule>
     <addModule><capacity>622.0</capacity><cost>6.0</cost></addModule>
    </additionalModules>
   </link>
  </links>
 </networkStructure>
 <demands>
  <demand id="D1">
   <source>Umeå</source><target>Visby</target><demandValue>100.5</demandValue>
   <admissiblePaths><admissiblePath id="P_0"><linkId>L1</linkId><linkId>L2</linkId></admissiblePath></admissiblePaths>
  </demand>
  <demand id="D2">
   <source>Visby</source><target>Lund</target>
   <routingUnit>2</routingUnit><demandValue>25.0</demandValue><maxPathLength>3</maxPathLength>
  </demand>
  <demand id="D3"><source>Lund</source><target>Umeå</target><demandValue>0.0</demandValue></demand>
 </demands>
</network>
