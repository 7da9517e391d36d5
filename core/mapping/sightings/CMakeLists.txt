driftless_library(mapping_sightings PUBLIC driftless::biases)
