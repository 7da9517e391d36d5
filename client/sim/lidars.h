// One sweep of a lidar on a vehicle, begun `time` seconds after that vehicle's start.
#pragma once

#include "client/sim/random.h"
#include "client/sim/scene.h"
#include "client/sim/vehicle.h"
#include "driftless/v1/measurement.pb.h"

namespace driftless::sim {

// These add to an empty message, and leave its sensor's name to the caller.
void Sweep(const Scene& scene, const Vehicle& vehicle, const PlanarLidar& lidar, double time,
           Random& random, v1::RangeScan* scan);
void Sweep(const Scene& scene, const Vehicle& vehicle, const SpinningLidar& lidar, double time,
           Random& random, v1::PointCloud* cloud);

}  // namespace driftless::sim
