// A vehicle that never waits for the server, built against the client as another project would.
#include <iostream>

#include "client/cpp/background_session.h"

int main(int argc, char** argv) {
  driftless::v1::OpenSession open;
  open.set_map("yard");
  open.set_vehicle("tug");
  auto session =
      driftless::client::BackgroundSession::Open(argc > 1 ? argv[1] : "127.0.0.1:7420", open);
  for (int second = 1; second <= 3 && session.ok(); ++second) {
    driftless::v1::Measurement measurement;
    measurement.mutable_time()->set_seconds(second);
    measurement.mutable_odometry()->mutable_planar()->set_x(second - 1);
    session->Submit(measurement);
  }
  const absl::Status closed = session.ok() ? session->Close(absl::Minutes(2)) : session.status();
  if (!closed.ok()) {
    std::cerr << closed << '\n';
    return 1;
  }
  if (const auto live = session->Latest()) std::cout << "x = " << live->map_from_body.x() << '\n';
}
