add_subdirectory(biases)

# One folder for each kind of evidence.
set(sources levels odometry fixes sightings landmarks beacons scans roads hints)
foreach(source ${sources})
  add_subdirectory(${source})
endforeach()

list(TRANSFORM sources PREPEND driftless::mapping_)
driftless_library(mapping PUBLIC driftless::biases driftless::roads PRIVATE ${sources})
