Creator "qtools tests"
graph [
  node [ id 0 label "Zürich" Longitude 8.54 Latitude 47.37 ]
  node [ id 1 label "Gen&#232;ve" Longitude 6.14 Latitude 46.2 ]
  node [ id 2 label "Lyon" Longitude 4.84 Latitude 45.76 ]
  edge [ source 0 target 1 LinkSpeedRaw 12500000 ]
  edge [ source 1 target 2 LinkSpeedRaw 15e+08 ]
]
