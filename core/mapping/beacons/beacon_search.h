// What can be made of ranges that the solution does not explain: the vehicle is among the beacons
// of another frame, or not where it thinks; or the beacon is new, or has been moved.
#pragma once

#include <vector>

#include "core/landmarks/range_fit.h"
#include "core/mapping/beacons/beacon_atlas.h"
#include "core/mapping/beacons/radio.h"

namespace driftless {

// Makes a constraint of a record, in place of any that it had.
void Constrain(BiasMap& map, BeaconAtlas& atlas, const Radio& radio, int beacon, double variance,
               RangeRecord& record);

// One search for one session, on a solution that is up to date.
class BeaconSearch {
 public:
  BeaconSearch(BiasMap* map, BeaconAtlas* atlas, Radio* radio)
      : map_(map), atlas_(atlas), radio_(*radio), frame_(map->Frame(radio->anchor)) {}

  void Run();

 private:
  // Samples from the antennas, in the newest anchor's frame, to the beacons.
  struct Selection {
    struct Source {
      RangeLink* link = nullptr;
      RangeRecord* record = nullptr;
      std::optional<int> beacon;
    };
    std::vector<RangeSample> samples;
    std::vector<Source> sources;
  };

  // Each says whether it has moved the vehicle.
  bool JoinAnotherFrame();
  bool Relocate(size_t ranges_of_each);
  void Learn(const std::string& id, RangeLink& link);
  bool MayHaveMoved(const RangeLink& link, int beacon) const;

  // At most `most` of the link's newest records, from the anchor `first` on.
  void Select(RangeLink& link, std::optional<int> beacon, int first, size_t most,
              Selection& selection);
  // Those of every link to a beacon of `frame`. Empty unless there are two.
  Selection SelectAll(int64_t frame, int first, size_t most_of_each);
  static bool ExplainsMore(const Selection& selection, const RangeFit& fit);
  double DriftVariance(AnchorId anchor);
  void Accept(const Selection& selection, const RangeFit& fit);

  BiasMap* map_;
  BeaconAtlas* atlas_;
  Radio& radio_;
  const int64_t frame_;
  std::map<int, double> drift_variances_;
};

}  // namespace driftless
