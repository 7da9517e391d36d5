driftless_library(geometry
  PUBLIC Eigen3::Eigen absl::flat_hash_map absl::flat_hash_set absl::inlined_vector absl::status
         absl::statusor absl::str_format absl::strings absl::time)
