<?xml version="1.0" encoding="UTF-8"?>
<network xmlns="http://sndlib.zib.de/network" version="1.0">
  <meta><unit>MBITPERSEC</unit></meta>
  <networkStructure>
    <nodes coordinatesType="geographical">
      <node id="Zürich"><coordinates><x>8.54</x><y>47.37</y></coordinates></node>
      <node id="Genève"><coordinates><x>6.14</x><y>46.2</y></coordinates></node>
      <node id="Lyon"><coordinates><x>4.84</x><y>45.76</y></coordinates></node>
    </nodes>
    <links>
      <link id="L1">
        <source>Zürich</source><target>Genève</target>
        <preInstalledModule><capacity>12.5</capacity><cost>0</cost></preInstalledModule>
      </link>
      <link id="L2">
        <source>Genève</source><target>Lyon</target>
        <preInstalledModule><capacity>1500</capacity><cost>0</cost></preInstalledModule>
      </link>
    </links>
  </networkStructure>
  <demands>
    <demand id="D1"><source>Zürich</source><target>Genève</target><demandValue>2.5</demandValue></demand>
    <demand id="D2"><source>Zürich</source><target>Lyon</target><demandValue>1.25</demandValue></demand>
    <demand id="D3"><source>Genève</source><target>Zürich</target><demandValue>0.5</demandValue></demand>
    <demand id="D4"><source>Lyon</source><target>Genève</target><demandValue>1200</demandValue></demand>
  </demands>
</network>
