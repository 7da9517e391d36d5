// Ready-made worlds. Each says where there is room to drive; the seed lays out its details.
#pragma once

#include <cstdint>
#include <vector>

#include "client/sim/world.h"

namespace driftless::sim {

// The corners of a rectangle from the origin to (length, width), counter-clockwise: for
// Route::Laps.
std::vector<Eigen::Vector2d> Rectangle(double length, double width);

// Streets along every multiple of `block` in x and y, from the origin to (columns, rows) * block,
// lined with buildings that all differ, poles and parked cars. Corners have room for a radius
// of 10.
World TownBlocks(int columns, int rows, double block, uint64_t seed);

// A corridor 3 m wide along Rectangle(length, width), with doorways and cabinets.
World IndoorLoop(double length, double width, uint64_t seed);

// Two smooth walls either side of the x axis, from x = 0 to `length`, and nothing else.
World BareCorridor(double length, double width);

// The same with doors every few metres, set 15 cm into the walls: all that shows travel along it.
World CorridorWithDoors(double length, double width, uint64_t seed);

// A hall from the origin to (length, width), with crates along its walls and down its middle. There
// is room 3 m inside the walls.
World Hall(double length, double width, uint64_t seed);

// A road along the x axis from 0 to `length`, between guard rails on posts.
World GuardRails(double length, uint64_t seed);

// A warehouse with `count` aisles that cannot be told apart. Aisle i runs from x = 0 to `length`
// along y = i * kAislePitch. Cross aisles join them along x = -2 and x = length + 2.
inline constexpr double kAislePitch = 4;
World IdenticalAisles(int count, double length);

// Poles at (column + 0.5, row + 0.5) * spacing, so that there is room along multiples of `spacing`.
World PoleGrid(int columns, int rows, double spacing);

// `count` poles strewn within `reach` of a route, clear of it and at least `spacing` apart. Fewer
// if they do not fit.
World PolesAlong(const Route& route, int count, double reach, double spacing, uint64_t seed);

// Rolling ground from the origin to (length, width), with slopes of about 10%: to add to a world.
World Hills(double length, double width, uint64_t seed);

}  // namespace driftless::sim
