// What a user may say about recordings that can be read in more than one way.
#pragma once

#include <string>
#include <vector>

namespace driftless {

struct RecordingOptions {
  // Where a bag has several topics of one kind, the ones to use.
  std::vector<std::string> topics;
  // Where a table's headings or units are not the usual ones: [FILE:]COLUMN=HEADING[UNIT].
  std::vector<std::string> columns;
};

}  // namespace driftless
