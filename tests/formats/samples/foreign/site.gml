# The second edge is parallel to the first, and the graph does not say that it may be.
graph [
  node [ id 0 label "Köln" kind "rec" ]
  node [ id 1 label "Bonn" ]
  node [ id 2 label "Mainz" kind "re" ]
  edge [ source 0 target 1 id "a" capacity 1600 delay_us 12.5 ]
  edge [ source 0 target 1 id "b" capacity 8 delay_us 3 ]
  edge [
    source 1
    target 2
    id "c"
    capacity 16
    delay_us 0.25
  ]
]
